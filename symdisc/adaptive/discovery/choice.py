"""Which tests judge a group, in the order in which they are tried."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import filterfalse

from symdisc.adaptive import policy
from symdisc.adaptive.discovery.likely_sector import likely_sector
from symdisc.adaptive.discovery.pilot import Pilot
from symdisc.adaptive.discovery.sequential_test import SequentialTest
from symdisc.adaptive.sample import Sample
from symdisc.circuits.paper_test import paper_test
from symdisc.circuits.readout import SectorCheck, ShallowChecks
from symdisc.circuits.registry import circuits_for
from symdisc.data.counts import MAX_PAIRED_QUBITS
from symdisc.discovery.measurements.bell import BellTest
from symdisc.discovery.measurements.calibration import own_fidelity
from symdisc.discovery.measurements.charge import ChargeTest
from symdisc.discovery.measurements.evidence import Evidence, Rule, SymmetryTest
from symdisc.discovery.measurements.overlap import OverlapTest, acts_locally, paper_setting
from symdisc.discovery.measurements.single_copy import OneArmTest, TwoArmTest, has_one_arm
from symdisc.discovery.measurements.swap import SwapTest
from symdisc.discovery.measurements.weights import (
    GivenSectorTest,
    PaperSectorTest,
    TopSectorTest,
    charge_setting,
)
from symdisc.discovery.prediction import (
    CHARGE_SHARE,
    cheap_readout,
    is_trivial,
    pure_state_readout,
    single_copy_shots,
    two_copy_shots,
)
from symdisc.groups.group import Group, Sector
from symdisc.options import Options
from symdisc_devices.errors import InputError


class Chooser:
    """Builds the tests of one discovery. A test that cannot run raises `InputError`."""

    def __init__(self, sample: Sample, options: Options) -> None:
        self.sample = sample
        self.options = options
        self.pilot = Pilot(sample, options)
        self._hardware = sample.hardware

    def rule(self, *, strict: bool = False) -> Rule:
        """Under noise, and for a sector's weight, half the tolerance is too little to fail on."""
        tolerance = self.options.tolerance
        if self._hardware.noisy or self.options.mode == "strong":
            return Rule(tolerance, slack=tolerance / 2)
        return Rule(tolerance, strict=strict)

    def test(
        self, group: Group, rule: Rule, alpha: float, sector: Sector | None = None
    ) -> SequentialTest:
        """A test whose bounds fail, on either side, with at most this alpha in all."""
        if is_trivial(group):
            test = SequentialTest(group, (), rule)
            test.learn(Evidence(score=1.0, low=1.0, weak_bias=0.0), "none")
            return test
        if sector is not None or self.options.mode == "strong":
            tests = self.strong_tests(group, sector, tolerance=rule.tolerance, alpha=alpha / 2)
        else:
            tests = self.weak_tests(group, tolerance=rule.tolerance, alpha=alpha / 2)
        return SequentialTest(group, tests, rule)

    def check_runnable(self, groups: list[Group]) -> None:
        """Refuse, before any shot is spent, a test that was asked for and cannot run."""
        options = self.options
        if options.test == "swap" or (options.test == "bell" and options.mode != "strong"):
            self._require(self.pilot.two_copy_refusal, f"The {options.test} test")
        for group in filterfalse(is_trivial, groups):
            if options.test == "swap":
                arm = paper_setting("paper_test", paper_test(group))
                self._require(self._hardware.refusal(arm), f"The swap test of {group.name}")
            if options.mode == "strong" and not self.avoids_readout(group):
                arm = charge_setting(circuits_for(group).charge_readout())
                self._require(self._hardware.refusal(arm), f"Reading the sector of {group.name}")

    def weak_tests(self, group: Group, *, tolerance: float, alpha: float) -> Iterator[SymmetryTest]:
        """The charge test if it has a chance, then a test that suits any state."""
        if self.options.test == "auto":
            charge = self.charge_test(group, tolerance=tolerance, alpha=alpha * CHARGE_SHARE)
            if charge is not None:
                yield charge
                alpha -= charge.alpha
        yield from self._general_tests(group, tolerance, alpha)

    def strong_tests(
        self, group: Group, sector: Sector | None, *, tolerance: float, alpha: float
    ) -> Iterator[SymmetryTest]:
        """The test of a sector's weight; without a sector, of the most occupied one's."""
        guessed, paper = sector is None, self.options.test == "swap"
        if guessed and (paper or self._hardware.noisy or self.avoids_readout(group)):
            sector = likely_sector(self.sample, group)
        if sector is None:
            yield self.runnable(
                TopSectorTest(self._hardware, group, tolerance=tolerance, alpha=alpha)
            )
        elif paper and sector.irrep_dimension == 1:
            test = paper_test(group, sector)
            checks = ShallowChecks.exact(SectorCheck(test.circuit, test.measured, test.heralded))
            yield self.runnable(
                PaperSectorTest(
                    self._hardware, sector, checks, tolerance=tolerance, alpha=alpha, as_top=guessed
                )
            )
        else:
            yield self.sector_test(group, sector, tolerance=tolerance, alpha=alpha, as_top=guessed)

    def sector_test(
        self, group: Group, sector: Sector, *, tolerance: float, alpha: float, as_top: bool = False
    ) -> SymmetryTest:
        """By the exact check; under noise by shallow ones, which take more shots."""
        circuits = circuits_for(group)
        if self._hardware.noisy:
            checks = circuits.shallow_checks(sector)
        else:
            checks = ShallowChecks.exact(circuits.sector_check(sector))
        return self.runnable(
            GivenSectorTest(
                self._hardware, sector, checks, tolerance=tolerance, alpha=alpha, as_top=as_top
            )
        )

    def avoids_readout(self, group: Group) -> bool:
        """Whether checking one guessed sector is to be tried before reading the whole charge."""
        on_device = self._hardware.max_qubits is not None
        return cheap_readout(group) is None or (on_device and not group.is_abelian)

    @property
    def _two_copies(self) -> bool:
        return self.pilot.two_copy_refusal is None

    def charge_test(self, group: Group, *, tolerance: float, alpha: float) -> ChargeTest | None:
        purity = self.pilot.rough_purity if self._two_copies else 0.0
        if self._hardware.noisy and purity >= policy.LEAST_PAIRED_PURITY and acts_locally(group):
            # Noise leaks out of any sector, and the Bell test of such a group adds few gates.
            return None
        if purity < 1 and self.sample.loop.rounds_left < 2:
            # It may well stall, and leave no round for the test that suits any state.
            return None
        readout = pure_state_readout(group) if purity >= 1 else cheap_readout(group)
        if readout is None or self._hardware.refusal(charge_setting(readout)):
            return None
        useful = (
            purity
            if purity >= policy.LEAST_PAIRED_PURITY * (1 if self._hardware.noisy else 2)
            else None
        )
        return ChargeTest(self._hardware, group, purity=useful, tolerance=tolerance, alpha=alpha)

    def _general_tests(
        self, group: Group, tolerance: float, alpha: float
    ) -> Iterator[SymmetryTest]:
        name = self.options.test
        if name == "auto":
            paired = self._two_copies and self._prefers_pairs(group, tolerance, alpha)
            name = "bell" if paired else "single-copy"
        if name == "single-copy":
            yield self._single_copy_test(group, tolerance, alpha)
            return
        sizing = {"purity": self.pilot.two_copy_purity, "tolerance": tolerance, "alpha": alpha}
        test: OverlapTest
        if name == "swap":
            test = SwapTest(self._hardware, group, **sizing)
        else:
            rng = self._hardware.rng("elements of the Bell test")
            test = BellTest(self._hardware, group, rng, **sizing)
        if (
            self.options.test == "auto"
            and self._hardware.noisy
            and self._is_costly(test, group, tolerance)
        ):
            test.alpha = alpha / 2
            with suppress(InputError):
                attempt = self._single_copy_test(group, tolerance, alpha / 2)
                attempt.rungs = policy.SINGLE_COPY_RUNGS
                yield attempt
        yield self.runnable(test)

    def _is_costly(self, test: OverlapTest, group: Group, tolerance: float) -> bool:
        """Whether noise has cost the Bell test its advantage of few gates, or that of few shots."""
        purity = self.pilot.rough_purity
        single = single_copy_shots(
            group, self.options, purity=purity, tolerance=tolerance, alpha=test.alpha
        )
        return test.matched or test.planned > single

    def _single_copy_test(self, group: Group, tolerance: float, alpha: float) -> SymmetryTest:
        hardware, pilot = self._hardware, self.pilot
        if (width := hardware.space.num_qubits) > MAX_PAIRED_QUBITS:
            raise InputError(
                f"A single-copy test of {width} qubits would take over "
                f"{2 ** (width / 2) / tolerance:.0e} shots. --target correlators judges marginals."
            )
        # The one-arm test predicts noiseless counts, so under noise it has no matched reference.
        readout = cheap_readout(group) if not hardware.noisy and has_one_arm(group) else None
        sizing = {"purity": pilot.single_copy_purity, "tolerance": tolerance, "alpha": alpha}
        if readout is not None and not hardware.refusal(charge_setting(readout)):
            return self.runnable(OneArmTest(hardware, group, pilot.bases, **sizing))
        rng = hardware.rng("elements of the single-copy test")
        return self.runnable(TwoArmTest(hardware, group, pilot.bases, rng, **sizing))

    def _prefers_pairs(self, group: Group, tolerance: float, alpha: float) -> bool:
        purity = self.pilot.rough_purity
        if purity < policy.LEAST_PAIRED_PURITY:
            return False
        # Scrambled bases are deep circuits, and the Bell test is one layer.
        if purity >= 1 or self._hardware.noisy:
            return True
        paired = two_copy_shots(
            group, coherent=False, purity=purity, tolerance=tolerance, alpha=alpha
        )
        return paired <= single_copy_shots(
            group, self.options, purity=purity, tolerance=tolerance, alpha=alpha
        )

    def runnable(self, test: SymmetryTest) -> SymmetryTest:
        """The test itself, if there is room for it, and it is not too deep for the device."""
        arms = test.design(test.smallest).settings
        for arm in arms[0], arms[-1]:
            self._require(self._hardware.refusal(arm), f"The {test.name} test")
        if (fidelity := own_fidelity(self._hardware, [arms[0], arms[-1]])) < policy.LEAST_FIDELITY:
            raise InputError(
                f"The {test.name} test would run without an error in only {fidelity:.0%} of its "
                "shots on this device. Try another --test, fewer qubits, or a subgroup."
            )
        return test

    def _require(self, refusal: str | None, what: str) -> None:
        if refusal is None:
            return
        way_out = "Use --mode weak, or a larger device."
        if self.options.test in ("swap", "bell"):
            way_out = "Use --test auto, or --test single-copy, which needs one copy only."
        raise InputError(f"{what} cannot run here. {refusal} {way_out}")
