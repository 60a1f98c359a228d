import io

import openpyxl
import pytest


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Save text, bytes or sheets of rows. The file has no suffix, since content decides the format."""
    path = tmp_path_factory.mktemp("tables") / "table"

    def save(content, encoding="utf-8"):
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(buffer := io.BytesIO())
            content = buffer.getvalue()
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return save
