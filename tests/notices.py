"""Looking up the warnings of any answer."""


def codes(answer):
    return [notice.code for notice in answer.warnings]


def warning(answer, code):
    (found,) = [notice for notice in answer.warnings if notice.code == code]
    return found
