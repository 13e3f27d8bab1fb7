from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import GraphW1Error as GraphW1Error
from .errors import InfeasibleError as InfeasibleError
from .errors import InputError as InputError
from .graph.convert import as_graph as as_graph
from .graph.graph import Graph as Graph
from .smooth import EntropicTransport as EntropicTransport
from .smooth import flow_sinkhorn as flow_sinkhorn
from .transport import Transport as Transport
from .transport import tree_flow as tree_flow
from .transport import wasserstein as wasserstein

__version__: str
