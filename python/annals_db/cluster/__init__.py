"""Archives past one machine: shards that Dask's workers build and search.

    archive = cluster.build(client, ["a.xml.bz2", "b.xml.bz2"], "s3://bucket/wiki", shards=8)
    archive.search("walrus").documents()

A shard is an ordinary store that holds whole documents, chosen by a hash of the key. Shards are
published as immutable files under one manifest, which is replaced last. See `docs/scale.md`.
"""

from .archive import Archive, open
from .building import build, sweep
from .matches import ArchiveMatches

__all__ = ["Archive", "ArchiveMatches", "build", "open", "sweep"]
