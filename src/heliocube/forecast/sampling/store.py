"""A sampler's samples as a Zarr store."""

from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube.cube.plain import Plain

if TYPE_CHECKING:
    from heliocube.forecast.sampling.sampler import Sampler

SAMPLES_STORE, TITLE = "samples.zarr", "Samples for forecasters"
_CHUNK_BYTES, _WRITE_BYTES = 2_000_000, 100_000_000


def write(sampler: "Sampler", blocks: int, target: Any, options: dict[str, Any] | None, progress: Any) -> int:
    store, report, count = Plain(target, options, TITLE), progress or (lambda *_: None), 0
    held: list[dict[str, np.ndarray]] = []

    def flush() -> None:
        dataset = sampler.labelled({name: np.concatenate([each[name] for each in held]) for name in held[0]})
        chunks = {
            name: (int(np.clip(_CHUNK_BYTES * len(each) // each.nbytes, 1, 16_384)), *each.shape[1:])
            for name, each in dataset.variables.items()
            if "sample" in each.dims
        }
        store.add(dataset, "sample", chunks)
        held.clear()

    for block in range(blocks):
        report("Samples", block, blocks)
        for batch in sampler.batches(part=(block, blocks)):
            held.append(batch)
            count += len(batch["time"])
            if sum(each.nbytes for own in held for each in own.values()) > _WRITE_BYTES:
                flush()
    if held:
        flush()
    report("Samples", blocks, blocks)
    sampler.require_any(count > 0)
    store.finish()
    return count
