"""Draws the README's picture: `python -m benchmarks.picture docs/deadline.png`."""

import sys

from matplotlib.figure import Figure

import ccsim

SNR_DB = [20, 14, 8, -4, -6, -8, -9, -10]
SHOWN = 0, 1, 2, 3


def draw(path: str) -> None:
    scheme, capacities = ccsim.schemes.centralized(8, 1), ccsim.channels.from_snr_db(SNR_DB)
    limit = 0.04 * ccsim.solve(scheme, capacities).duration
    library = ccsim.Library.synthetic(8, width=160, height=90, frames=8, rng=3)
    figure = Figure(figsize=(10, 4), layout="constrained")
    rows = ("all-or-nothing", "Whole MN codewords"), ("optimal", "Optimal schedule")
    for part, (solver, title) in zip(figure.subfigures(2), rows, strict=True):
        users: list[ccsim.User] = []
        schedule = ccsim.solve(scheme, capacities, limit, solver)
        result = ccsim.simulate(library, schedule, on_user=users.append)
        part.suptitle(f"{title}: {result.qoe} descriptors in {limit:.2f} s", weight="bold")
        for ax, k in zip(part.subplots(1, len(SHOWN)), SHOWN, strict=True):
            ax.imshow(users[k].clip().rgb(4), interpolation="lanczos")
            psnr = (
                "exact" if result.psnr_db[k] == float("inf") else f"PSNR {result.psnr_db[k]:.0f} dB"
            )
            ax.set(
                xticks=[],
                yticks=[],
                xlabel=f"SNR {SNR_DB[k]} dB: +{result.qoe_per_user[k]}, {psnr}",
            )
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    draw(sys.argv[1])
