"""The flags that describe boundaries, named as the keys of a study's ``[boundaries]`` are."""

from typing import Annotated

from regiopop.cli.options import Text, Texts, flag

Layer = Annotated[Text, flag("NAME", "The layer of the shapes, if there are several.", "--layer")]
Crs = Annotated[Text, flag("EPSG:N", "Their coordinate system, if the file lacks it.", "--crs")]
Code = Annotated[Text, flag("COLUMN", "Their column of codes, if unclear.", "--code")]
BoundariesWhere = Annotated[
    Texts, flag("COLUMN=LABEL", "Keep these shapes. May be repeated.", "--boundaries-where")
]
LeaveOut = Annotated[
    Texts, flag("REGION", "A region or group to leave out. May be repeated.", "--leave-out")
]
