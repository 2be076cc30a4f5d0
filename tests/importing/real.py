"""The eight public timetables: how to import each, and the stations and trains that it has."""

FEEDS = {
    "Caltrain": (
        "caltrain-2017.zip",
        "--from",
        "San Francisco",
        "--to",
        "San Jose Diridon",
        "--date",
        "2017-07-26",
    ),
    "Fukuoka Airport line": (
        "fukuoka-2019.zip",
        "--from",
        "姪浜",
        "--to",
        "福岡空港",
        "--date",
        "2019-04-17",
    ),
    "São Paulo line 1": (
        "sao-paulo.zip",
        "--from",
        "Jabaquara",
        "--to",
        "Tucuruvi",
        "--route",
        "METRÔ L1",
        "--date",
        "2019-10-16",
    ),
    "River Line": (
        "nj-transit-2014.zip",
        "--from",
        "ENTERTAINMENT CENTER",
        "--to",
        "TRENTON TRANSIT CENTER",
        "--route",
        "16",
        "--date",
        "2014-04-09",
    ),
    "Obama line": ("obama.oud",),
    "Utsube line": ("utsube.oud",),
    "Hanshin main line": ("hanshin.oud", "--diagram", "平日"),
    "Senzan line": ("senzan.oud2",),
}
COUNTS = {
    "Caltrain": (23, 46, 46, {"double"}),
    "Fukuoka Airport line": (13, 227, 227, {"double"}),
    "São Paulo line 1": (23, 710, 710, {"double"}),
    "River Line": (21, 46, 52, {"single", "double"}),
    "Obama line": (29, 40, 41, {"single"}),
    "Utsube line": (8, 75, 75, {"single"}),  # The ninth station is on the branch.
    "Hanshin main line": (36, 401, 391, {"double"}),
    "Senzan line": (21, 52, 52, {"single"}),
}
