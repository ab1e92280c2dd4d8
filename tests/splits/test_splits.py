import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zoo.errors import ZooError
from zoo.splits.calibration import with_calibration
from zoo.splits.held_out import HeldOutSubjects
from zoo.splits.standard import Standard
from zoo.splits.within import WithinSubject

HELD_OUT = [HeldOutSubjects(), HeldOutSubjects(n_folds=4), HeldOutSubjects(n_inner=3)]
WITHIN = [WithinSubject(), WithinSubject(n_inner=3)]
seeds = st.integers(0, 1000)


def table_of(runs_by_subject, label=lambda run, trial: trial % 2):
    rows = []
    for subject, runs in enumerate(runs_by_subject):
        for trial, run in enumerate(np.repeat(np.arange(len(runs)), runs)):
            rows.append((str(subject), "1", str(run), trial, "ab"[label(run, trial)]))
    return pd.DataFrame(rows, columns=["subject", "session", "run", "trial", "target"])


tables = st.lists(st.lists(st.integers(6, 11), min_size=1, max_size=3), min_size=5, max_size=7).map(
    table_of
)


def roles(fold):
    return [fold.train, fold.validation, fold.test]


def subjects(table, rows):
    return set(table["subject"].iloc[rows])


@given(tables, st.sampled_from([*HELD_OUT, *WITHIN, Standard()]), seeds)
def test_no_trial_has_two_roles_and_inner_folds_never_reach_the_test_trials(table, split, seed):
    for fold in split.folds(table, seed):
        for each in (fold, *fold.inner):
            rows = np.concatenate(roles(each))
            assert len(set(rows)) == len(rows)
            assert all(len(role) for role in roles(each))
        for inner in fold.inner:
            assert set(np.concatenate(roles(inner))) == {*fold.train, *fold.validation}


@given(tables, st.sampled_from([*HELD_OUT, *WITHIN]), seeds)
def test_every_trial_is_tested_once(table, split, seed):
    tested = np.concatenate([fold.test for fold in split.folds(table, seed)])
    assert sorted(tested) == list(range(len(table)))


@given(tables, st.sampled_from(HELD_OUT), seeds)
def test_held_out_splits_give_each_subject_one_role(table, split, seed):
    for fold in split.folds(table, seed):
        assert bool(fold.inner) == bool(split.n_inner)
        for each in (fold, *fold.inner):
            groups = [subjects(table, role) for role in roles(each)]
            assert len(set.union(*groups)) == sum(map(len, groups))


@given(tables, st.sampled_from(WITHIN), seeds)
def test_within_subject_tests_whole_runs_or_contiguous_blocks(table, split, seed):
    for fold in split.folds(table, seed):
        assert len(subjects(table, np.concatenate(roles(fold)))) == 1
        assert (np.diff(fold.test) == 1).all()
        for each in (fold, *fold.inner):
            if table["run"].iloc[np.concatenate(roles(each))].nunique() > 1:
                assert not {*table["run"].iloc[each.test]} & {*table["run"].iloc[each.train]}


@given(tables, st.sampled_from([*HELD_OUT, *WITHIN, Standard()]), seeds)
def test_the_seed_never_changes_the_test_trials(table, split, seed):
    first, second = (split.folds(table, number) for number in (seed, seed + 1))
    assert [list(fold.test) for fold in first] == [list(fold.test) for fold in second]


@given(tables, seeds)
def test_standard_is_stratified_80_20_with_a_fifth_for_validation(table, seed):
    (fold,) = Standard().folds(table, seed)
    assert len(fold.test) == round(0.2 * len(table))
    assert len(fold.validation) == round(0.2 * (len(table) - len(fold.test)))
    for _, rows in table.groupby(["subject", "target"]):
        assert abs(rows.index.isin(fold.test).sum() - 0.2 * len(rows)) < 1.3


@given(tables, st.integers(1, 5))
def test_calibration_takes_each_test_subjects_first_trials(table, count):
    for fold in HeldOutSubjects(n_folds=4).folds(table, 0):
        given_fold = with_calibration(fold, table, count)
        assert sorted([*given_fold.test, *given_fold.calibration]) == list(fold.test)
        assert set(table["trial"].iloc[given_fold.calibration]) == set(range(count))
        assert table["trial"].iloc[given_fold.test].min() == count


def test_runs_of_one_class_each_are_tested_in_blocks_that_hold_both():
    table = table_of([[10, 10]], label=lambda run, trial: run)
    for fold in WithinSubject().folds(table, 0):
        assert sorted(table["target"].iloc[fold.test]) == list("aabb")


def test_two_subjects_are_too_few_to_hold_out():
    with pytest.raises(ZooError, match="Add subjects"):
        HeldOutSubjects().folds(table_of([[6], [6]]), 0)


def test_only_a_published_protocol_may_leak():
    with pytest.raises(ZooError, match="published_"):
        Standard(leak="windows of one trial lie on both sides")


def test_a_shortcut_must_say_what_leaks():
    with pytest.raises(ZooError, match="published_"):
        Standard(shortcut={"_target_": "zoo.splits.shortcuts.copies_first"})


def test_inner_folds_get_calibration_trials_of_their_own():
    table = table_of([[6]] * 7)
    fold = with_calibration(HeldOutSubjects(n_inner=3).folds(table, 0)[0], table, 2)
    assert [len(inner.calibration) for inner in fold.inner] == [4, 4, 4]
