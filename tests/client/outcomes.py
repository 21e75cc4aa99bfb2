"""Any version runs this. It gives the numbers that money moves on, or the refusal's code."""

import kmpa


def gist(answer):
    if isinstance(answer, list):
        return [number for each in answer for number in gist(each)]
    if hasattr(answer, "wealth"):
        return answer.wealth.tolist()
    for part in ("best", "results", "points"):
        if hasattr(answer, part):
            return gist(getattr(answer, part))
    return answer.weights.tolist()


def outcome(caller, name, arguments):
    try:
        return gist(getattr(caller, name)(**arguments))
    except kmpa.KmpaError as error:
        return error.code
