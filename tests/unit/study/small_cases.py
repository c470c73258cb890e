"""Cases small enough to solve on paper, written as users write them."""

from sluss_study import load_case, run_study

# north ---100 MW--- south ---10 MW--- town, which is the DSO's.
TOWN = {
    "buses": "bus,kv,load_mw\nnorth,400,0\nsouth,400,50\ntown,20,14\n",
    "branches": "from_bus,to_bus,x_pu,rating_mva\nnorth,south,0.01,100\nsouth,town,0.05,10\n",
    "generators": "name,bus,max_mw\nhydro,north,200\ngas,south,200\n",
    "units": "name,price,up_price,down_price\nhydro,10,40,-5\ngas,60,70,-5\n",
    "areas": "bus,operator\ntown,DSO\n",
    "providers": "name,bus,up_mw,down_mw,up_price,down_price\nheat,town,6,6,30,-12\n",
}


def write_case(folder, base=TOWN, **files):
    for name, text in (base | files).items():
        if text is not None:
            path = folder / ("case.toml" if name == "case" else f"{name.replace('_', '-')}.csv")
            path.write_text(text, encoding="utf-8")
    return folder


def hourly(**profiles):
    rows = enumerate(zip(*profiles.values(), strict=True))
    lines = [",".join(map(str, [hour, *values])) for hour, values in rows]
    return "\n".join([",".join(["hour", *profiles]), *lines]) + "\n"


def cleared(folder, scheme="common-joint", *, ac=False, **files):
    case = load_case(write_case(folder, **files))
    return run_study(case, [scheme], ac=ac).base[scheme]
