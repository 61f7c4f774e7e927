"""What the book's worksheets run. Each input is explained where it is filled in, on the worksheet's own page."""

from survplan.papers.worksheets._data_sheet import DataWorksheet
from survplan.papers.worksheets._single_arm_sheet import SingleArmWorksheet
from survplan.papers.worksheets._two_arm_sheet import TwoArmWorksheet

__all__ = ["DataWorksheet", "SingleArmWorksheet", "TwoArmWorksheet"]
