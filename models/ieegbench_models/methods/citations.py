"""The papers whose methods are reimplemented here."""

WANG_2021 = "Wang et al. 2021, doi:10.3390/brainsci11050615"
SUI_2021 = "Sui et al. 2021, doi:10.1155/2021/6644365"
YANG_2023 = "Yang et al. 2023, doi:10.3389/fncom.2023.1294770"
YU_2021 = "Yu and Hu 2021, doi:10.1109/ACCESS.2021.3086885"
