from support import jobs

from heliocube import simulate

# goes2go takes seconds to import.
SLOW = {"fetch"}


def prepare(folder, server):
    # goes2go looks into the bucket of GOES-16 when it is imported.
    for platform in ("G16", "G17"):
        span = "2019-10-01T19:00", "2019-10-01T19:05"
        server.publish(simulate.write_scans(folder / platform, jobs.BOUNDS, *span, sector="C", platform=platform))
