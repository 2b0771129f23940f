from . import plotting as plotting
from . import simulate as simulate
from .api.blocks import block_boundaries as block_boundaries
from .api.boundaries import boundaries as boundaries
from .api.boundaries import consensus_boundaries as consensus_boundaries
from .api.compare import Comparison as Comparison
from .api.compare import compare_boundaries as compare_boundaries
from .api.diagnose import diagnose as diagnose
from .api.differential import differential_boundaries as differential_boundaries
from .api.differential_domains import differential_domains as differential_domains
from .api.domains import domain_ends as domain_ends
from .api.domains import domains as domains
from .api.homogeneity import HomogeneityResult as HomogeneityResult
from .api.homogeneity import calibrate_threshold as calibrate_threshold
from .api.homogeneity import homogeneity_test as homogeneity_test
from .api.insulation import compare_with_insulation as compare_with_insulation
from .api.score_domains import score_domains as score_domains
from .api.segment import Segmentation as Segmentation
from .api.segment import block_means as block_means
from .api.segment import segment as segment
from .api.tads import tads as tads
from .api.track import boundary_track as boundary_track
from .api.track import score_boundaries as score_boundaries
from .api.varying import varying_boundaries as varying_boundaries
from .api.write import write as write
from .engine.workers import RegionFailed as RegionFailed

__version__: str
