from ..checks import number as number
