"""Market data, macro series and statistics, in the layouts in which they are published."""

from .choices import choices_of, declared_files
from .series import read_history
from .statistics import read_counts

__all__ = ["choices_of", "declared_files", "read_counts", "read_history"]
