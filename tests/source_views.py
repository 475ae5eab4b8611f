"""Short ways to look into a `Source`."""


def column(source, name):
    return source.table[name].to_pylist()


def found(source, severity):
    """The rule and line of each finding of one severity."""
    return [(f.rule, f.line) for f in source.findings if f.severity == severity]


def said(source, rule):
    return " ".join(f.message for f in source.findings if f.rule == rule)
