// Flow-Sinkhorn's sweep in the log domain: for each node, the shift of its potential that solves
//     outflow * exp(shift) - inflow * exp(-shift) = supply.
// A thread takes an ordinary node. A hub, which would hold up its warp, gets a whole block.
// BLOCK, the number of threads in a block, is a power of two that the caller defines.

// A sum of exponentials, held as total * exp(top).
struct LogSum {
    double top, total;
};

__device__ LogSum merge(LogSum a, LogSum b) {
    LogSum high = a.top < b.top ? b : a, low = a.top < b.top ? a : b;
    high.total += low.total * exp(low.top - high.top);
    return high;
}

// The flow on every stride-th of the node's arcs, from the first-th on.
__device__ LogSum gather(const int* start, const int* arc, const double* log_flow, int node,
                         int first, int stride) {
    LogSum sum = {-1e300, 0.0};
    for (long long k = (long long)start[node] + first; k < start[node + 1]; k += stride) {
        LogSum term = {log_flow[arc[k]], 1.0};
        sum = merge(sum, term);
    }
    return sum;
}

__device__ double balance(LogSum out, LogSum in, double supply) {
    if (out.total == 0.0) return 0.0;  // a node without edges
    double log_out = out.top + log(out.total), log_in = in.top + log(in.total);
    double shift = (log_in - log_out) / 2;
    if (supply == 0.0) return shift;
    double log_supply = log(fabs(supply)), log_ratio = log_supply - (log_in + log_out) / 2;
    if (log_ratio > 20) return supply > 0 ? log_supply - log_out : log_in - log_supply;
    return shift + copysign(asinh(exp(log_ratio) / 2), supply);
}

// The first n_hubs of nodes are hubs, with a block each. The blocks after theirs share the rest.
extern "C" __global__ void balance_nodes(const int* out_start, const int* out_arc,
                                         const int* in_start, const int* in_arc, const int* nodes,
                                         const double* log_flow, const double* supply,
                                         double* shift, int n_hubs, int n_nodes) {
    __shared__ LogSum out[BLOCK], in[BLOCK];
    int block = blockIdx.x, lane = threadIdx.x;
    if (block >= n_hubs) {
        long long place = n_hubs + (long long)(block - n_hubs) * BLOCK + lane;
        if (place >= n_nodes) return;
        int node = nodes[place];
        shift[node] = balance(gather(out_start, out_arc, log_flow, node, 0, 1),
                              gather(in_start, in_arc, log_flow, node, 0, 1), supply[node]);
        return;
    }
    int hub = nodes[block];
    out[lane] = gather(out_start, out_arc, log_flow, hub, lane, BLOCK);
    in[lane] = gather(in_start, in_arc, log_flow, hub, lane, BLOCK);
    for (int width = BLOCK / 2; width > 0; width /= 2) {
        __syncthreads();
        if (lane < width) {
            out[lane] = merge(out[lane], out[lane + width]);
            in[lane] = merge(in[lane], in[lane + width]);
        }
    }
    if (lane == 0) shift[hub] = balance(out[0], in[0], supply[hub]);
}
