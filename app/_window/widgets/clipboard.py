"""Taking a picture from the clipboard."""

from pathlib import Path

from PySide6.QtCore import QBuffer, Qt
from PySide6.QtGui import QImageWriter

from ....core._model.errors import TagwardError
from . import theme

_SIDE = 2400


def pasted_picture() -> Path | bytes:
    """Give a picture that was copied, or the file that was."""
    from ....core._transfer.pictures import check_size

    clipboard = theme.application().clipboard()
    data = clipboard.mimeData()
    if data and (files := [url.toLocalFile() for url in data.urls() if url.isLocalFile()]):
        return Path(files[0])
    for kind in ("image/jpeg", "image/png"):
        if data and data.hasFormat(kind) and (raw := bytes(data.data(kind).data())):
            return raw
    if (image := clipboard.image()).isNull():
        raise TagwardError("There is no picture on the clipboard. Copy one first.")
    check_size(image.width(), image.height())
    if max(image.width(), image.height()) > _SIDE:
        smooth = Qt.TransformationMode.SmoothTransformation
        image = image.scaled(_SIDE, _SIDE, Qt.AspectRatioMode.KeepAspectRatio, smooth)
    buffer = QBuffer()
    QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())
