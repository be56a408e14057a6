"""Load files in the layouts that operators publish, with made-up values."""

import numpy as np
import pandas as pd
import pytest

from pricing.tables import read_loads
from tests.support.tables import made_up_loads, upload, workbook

HOUR = pd.Timedelta(hours=1)
DAYS = {"summer": "2024-07-15", "spring": "2024-03-09", "autumn": "2024-11-02"}
EUROPEAN_DAYS = {"summer": "2024-07-15", "spring": "2024-03-30", "autumn": "2024-10-26"}


class Days:
    """Three local days, of which the second may have 23 or 25 hours."""

    def __init__(self, first, zone):
        last = pd.Timestamp(first) + pd.Timedelta(days=3)
        self.starts = pd.date_range(first, last, freq="h", tz=zone, inclusive="left")
        self.zones = made_up_loads(len(self.starts))
        self.total = self.zones.sum(axis=1).round(1)

    def __iter__(self):
        return iter(zip(self.starts, self.zones.tolist(), self.total.tolist(), strict=True))

    def within(self, minutes):
        """Readings that swing about each hour's value and average to it."""
        count = 60 // minutes
        for start, zones, total in self:
            for i in range(count):
                swing = 2 * i - (count - 1)
                yield start + pd.Timedelta(minutes=i * minutes), zones, round(total + swing, 1)


def utc(time):
    return time.tz_convert("UTC")


def elapsed(time, minutes=60):
    """The number of this period within its day, from 1."""
    return (time - time.normalize()) // pd.Timedelta(minutes=minutes) + 1


def is_repeat(time):
    return time.hour == (time - HOUR).hour


def ercot_actual_system_load(days):
    return upload(
        "OperDay,HourEnding,NORTH,SOUTH,WEST,TOTAL,DSTFlag",
        ([f"{t:%m/%d/%Y}", f"{t.hour + 1:02}:00", *z, s, "NY"[is_repeat(t)]] for t, z, s in days),
    )


def ercot_workbook(days):
    rows = [[t.tz_localize(None) + HOUR, *z, s] for t, z, s in days]
    return workbook(load=[["Hour_End", "COAST", "EAST", "FAR_WEST", "ERCOT"], *rows])


def pjm_with_a_zone_of_two_areas(days):
    areas = [("AEP", "AEPAPT"), ("AEP", "AEPIMP"), ("DOM", "DOM"), ("RTO", "RTO")]
    spelt = "%m/%d/%Y %I:%M:%S %p"
    return upload(
        "datetime_beginning_utc,datetime_beginning_ept,zone,load_area,mw,is_verified",
        (
            [f"{utc(t):{spelt}}", f"{t:{spelt}}", *area, mw, True]
            for t, z, s in days
            for area, mw in zip(areas, [*z, s], strict=True)
        ),
    )


def nyiso_five_minutes(days):
    return upload(
        "Time Stamp,Time Zone,Name,PTID,Load",
        (
            [f"{t:%m/%d/%Y %H:%M:%S}", f"{t:%Z}", name, ptid, mw]
            for t, z, s in days.within(5)
            for name, ptid, mw in (("CAPITL", 61757, z[0]), ("N.Y.C.", 61761, round(s - z[0], 1)))
        ),
    )


def miso_forecast_and_actual(days):
    names = [
        f"{region} {what} (MWh)"
        for region in ("North", "Central", "South", "MISO")
        for what in ("MTLF", "ActualLoad")
    ]
    return upload(
        "Forecast and Actual Load Report",
        "Publish Date:,07/18/2024",
        "",
        ["Market Day", "HourEnding", *names],
        (
            [f"{t:%m/%d/%Y}", elapsed(t), *(x for mw in [*z, s] for x in (mw + 9, mw))]
            for t, z, s in days
        ),
        "",
        "MISO MAKES NO REPRESENTATIONS OR WARRANTIES OF ANY KIND",
    )


def caiso_oasis_shuffled(days):
    areas = ["PGE-TAC", "SCE-TAC", "SDGE-TAC", "CA ISO-TAC"]
    spelt = "%Y-%m-%dT%H:%M:%S-00:00"
    rows = [
        [
            *(f"{utc(t):{spelt}}", f"{utc(t + HOUR):{spelt}}", 0, f"{t:%Y-%m-%d}"),
            *(25 if is_repeat(t) else t.hour + 1, 0, run, area, mw + extra, "3.8", group),
        ]
        for t, z, s in days
        for run, extra in (("ACTUAL", 0), ("DAM", 7))
        for group, (area, mw) in enumerate(zip(areas, [*z, s], strict=True))
    ]
    return upload(
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,LOAD_TYPE,OPR_DT,OPR_HR,OPR_INTERVAL,"
        "MARKET_RUN_ID,TAC_AREA_NAME,MW,POS,GROUP",
        (rows[i] for i in np.random.default_rng(0).permutation(len(rows))),
    )


def iso_new_england_workbook(days):
    header = ["Date", "Hr_End", "DA_Demand", "RT_Demand", "DA_LMP", "RT_EC", "Dry_Bulb"]
    rows = [
        [t.tz_localize(None).normalize(), f"{t.hour + 1:02}" + "X" * is_repeat(t), s + 5, s, *z]
        for t, z, s in days
    ]
    return workbook(Notes=[["About these data"], ["Revised", 2024]], CA=[header, *rows])


def iso_new_england_tagged_rows(days):
    return upload(
        '"C","Real-Time Hourly System Demand"',
        '"C","Report generated: 07/18/2024 10:00:00 EDT"',
        '"H","Date","Hour Ending","Total Load"',
        '"H","Date","HE","MWh"',
        (["D", f"{t:%m/%d/%Y}", f"{t.hour + 1:02}" + "X" * is_repeat(t), s] for t, _, s in days),
        '"T","72 lines"',
    )


def eia_930(days):
    spelt = "%m/%d/%Y %I:%M:%S %p"
    return upload(
        "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,"
        "UTC Time at End of Hour,Demand Forecast (MW),Demand (MW),Net Generation (MW),"
        "Total Interchange (MW),Sum(Valid DIBAs) (MW),Demand (MW) (Imputed),"
        "Demand (MW) (Adjusted),Region",
        (
            [
                *("DUK", f"{t:%m/%d/%Y}", elapsed(t), f"{t + HOUR:{spelt}}"),
                *(f"{utc(t + HOUR):{spelt}}", z[0], f'"{s:,}"', z[1], z[2], 4, "", s, "CAR"),
            ]
            for t, z, s in days
        ),
    )


def day_by_hour(days):
    by_day = pd.Series(days.total).groupby(days.starts.date)
    return upload(
        ["Date", *(f"HE{hour:02}" for hour in range(1, 26)), "Daily total"],
        ([day, *mw, *[""] * (25 - len(mw)), round(mw.sum(), 1)] for day, mw in by_day),
    )


def long_by_zone_then_time(days):
    return upload(
        "zone,time,load",
        ([name, f"{t:%Y-%m-%d %H:%M}", z[i]] for i, name in enumerate("ABC") for t, z, _ in days),
    )


def newest_first(days):
    return upload("time,load", ([f"{t:%d %b %Y %H:%M}", s] for t, _, s in list(days)[::-1]))


def quarter_hour_ends(days):
    ends = ((t + HOUR / 4, s) for t, _, s in days.within(15))
    return upload("time,load", ([f"{end:%Y-%m-%d %H:%M}", s] for end, s in ends))


def entsoe_quarter_hours(days):
    rows = [
        f'"{t:%d.%m.%Y %H:%M} - {t + HOUR / 4:%d.%m.%Y %H:%M}","5","{s}"'
        for t, _, s in days.within(15)
    ]
    if len(days.starts) < 72:  # the skipped hour is listed, with no values
        rows[104:104] = [
            f'"31.03.2024 02:{m:02} - 31.03.2024 02:{m + 14}","",""' for m in (0, 15, 30, 45)
        ]
    header = '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW]","Actual Total Load [MW]"'
    return upload(header, *rows)


def entsoe_transparency(days):
    return upload(
        "MTU (CET/CEST),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)",
        (
            [f"{t:%d/%m/%Y %H:%M} - {t + HOUR:%d/%m/%Y %H:%M}", "BZN|DE-LU", s, z[0]]
            for t, z, s in days
        ),
    )


def smard_energy(days):
    def german(number):
        return f"{number:,.3f}".translate(str.maketrans(",.", ".,"))

    return upload(
        "Datum von;Datum bis;Gesamt (Netzlast) [MWh];Residuallast [MWh];Pumpspeicher [MWh]",
        (
            f"{t:%d.%m.%Y %H:%M};{t + HOUR / 4:%d.%m.%Y %H:%M};{german(s / 4)};{german(z[0])};1,5"
            for t, z, s in days.within(15)
        ),
        encoding="utf-8-sig",
    )


def national_grid(days):
    return upload(
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD,ENGLAND_WALES_DEMAND,EMBEDDED_WIND_GENERATION,"
        "NON_BM_STOR,PUMP_STORAGE_PUMPING,IFA_FLOW",
        (
            [f"{t:%d-%b-%Y}".upper(), elapsed(t, 30), s, s + 40, round(0.9 * s), z[0], 0, 8, -z[1]]
            for t, z, s in days.within(30)
        ),
    )


def elexon(days):
    return upload(
        "PublishTime,StartTime,SettlementDate,SettlementPeriod,InitialDemandOutturn,"
        "InitialTransmissionSystemDemandOutturn",
        (
            [
                *(f"{utc(t + HOUR / 2):%Y-%m-%dT%H:%M:%SZ}", f"{utc(t):%Y-%m-%dT%H:%M:%SZ}"),
                *(f"{t:%Y-%m-%d}", elapsed(t, 30), s, s + 40),
            ]
            for t, _, s in days.within(30)
        ),
    )


def check(source, days):
    loads = read_loads(source)
    np.testing.assert_allclose(loads.total, days.total, atol=1e-6)
    np.testing.assert_allclose(loads.values.sum(axis=1), days.total, atol=1e-6)
    assert (np.diff(loads.values.index) == HOUR).all()
    # Numbered periods do not say which hour of the night repeats or is skipped.
    daytime = days.starts.hour > 3
    assert list(loads.clock[daytime]) == list(days.starts.tz_localize(None)[daytime])


@pytest.mark.parametrize("season", DAYS)
@pytest.mark.parametrize(
    "layout",
    [
        ercot_actual_system_load,
        ercot_workbook,
        pjm_with_a_zone_of_two_areas,
        nyiso_five_minutes,
        miso_forecast_and_actual,
        caiso_oasis_shuffled,
        iso_new_england_workbook,
        iso_new_england_tagged_rows,
        eia_930,
        day_by_hour,
        long_by_zone_then_time,
        newest_first,
        quarter_hour_ends,
    ],
)
def test_american_layouts(layout, season):
    days = Days(DAYS[season], "America/New_York")
    check(layout(days), days)


@pytest.mark.parametrize("season", EUROPEAN_DAYS)
@pytest.mark.parametrize(
    ("layout", "zone"),
    [
        (entsoe_quarter_hours, "Europe/Berlin"),
        (entsoe_transparency, "Europe/Berlin"),
        (smard_energy, "Europe/Berlin"),
        (national_grid, "Europe/London"),
        (elexon, "Europe/London"),
    ],
)
def test_european_layouts(layout, zone, season):
    days = Days(EUROPEAN_DAYS[season], zone)
    check(layout(days), days)


def ieso_demand(days):
    return upload(
        "\\\\Hourly Demand Report,,,",
        "\\\\Created at 2024-07-18 07:30:15,,,",
        "Date,Hour,Market Demand,Ontario Demand",
        ([t.date(), t.hour + 1, s + 150, s] for t, _, s in days),
    )


def ieso_zonal(days):
    return upload(
        "Date,Hour,Ontario Demand,Northwest,Ottawa,Toronto,Zone Total,Diff",
        ([t.date(), t.hour + 1, s - 20, *z, s, 20] for t, z, s in days),
    )


def aemo(days):
    return upload(
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        (
            ["NSW1", f"{t + HOUR / 12:%Y/%m/%d %H:%M:%S}", s, z[0], "TRADE"]
            for t, z, s in days.within(5)
        ),
    )


def spp(days):
    return upload(
        "MarketHour, CSWS, EDE, GRDA", ([f"{t + HOUR:%m/%d/%Y %H:%M:%S}", *z] for t, z, _ in days)
    )


def eia_api(days):
    kinds = [("D", "Demand"), ("DF", "Day-ahead demand forecast"), ("NG", "Net generation")]
    return upload(
        "period,respondent,respondent-name,type,type-name,value,value-units",
        (
            [f"{t + HOUR:%Y-%m-%dT%H}", "PJM", '"PJM, LLC"', *kind, mw, "megawatthours"]
            for t, z, s in days
            for kind, mw in zip(kinds, [s, *z], strict=False)
        ),
    )


def zone_and_day_by_hour(days):
    by_day = pd.DataFrame(days.zones).groupby(days.starts.date)
    return upload(
        ["zone_id", "year", "month", "day", *(f"h{hour}" for hour in range(1, 25))],
        ([z + 1, d.year, d.month, d.day, *mw[z]] for z in range(3) for d, mw in by_day),
    )


def hour_by_day(days):
    by_hour = days.total.reshape(3, 24).T
    return upload(
        ["Hour", *days.starts.date[::24]], ([hour + 1, *mw] for hour, mw in enumerate(by_hour))
    )


def day_by_bare_hour_numbers(days):
    by_day = zip(days.starts[::24], days.total.reshape(3, 24), strict=True)
    return upload(["Date", *range(1, 25)], ([f"{day:%Y%m%d}", *mw] for day, mw in by_day))


def date_given_once_a_day(days):
    rows = [[None if t.hour else t.date(), t.time(), s] for t, _, s in days]
    return workbook(load=[["Date", "Time", "Load"], *rows])


@pytest.mark.parametrize(
    "layout",
    [
        ieso_demand,
        ieso_zonal,
        aemo,
        spp,
        eia_api,
        zone_and_day_by_hour,
        hour_by_day,
        day_by_bare_hour_numbers,
        date_given_once_a_day,
    ],
)
def test_layouts_on_a_clock_that_never_changes(layout):
    days = Days(DAYS["spring"], "UTC")
    check(layout(days), days)
