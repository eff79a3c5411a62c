"""The style sheet. `theme.py` fills in the names, and `look` is a property of widgets."""

STYLE = """
QLabel[look="title"] { font-size: $huge; font-weight: 600; }
QLabel[look="heading"] { font-size: $large; font-weight: 600; }
QLabel[look="strong"] { font-weight: 600; }
QLabel[look="muted"] { color: $muted; }
QLabel[look="verdict"] { font-size: $giant; font-weight: 700; }
QToolTip { background: $card; color: $text; border: 1px solid $edge; padding: 4px; }

QFrame[look="card"] { background: $card; border: 1px solid $line; border-radius: 8px; }
QFrame[look="alarmed"] { background: $bad_wash; border: 1px solid $danger; border-radius: 8px; }
QFrame[look="side"], QMenuBar, QStatusBar { background: $side; }
QFrame[look="info"] { background: $info_wash; border-radius: 6px; }
QFrame[look="good"] { background: $good_wash; border-radius: 6px; }
QFrame[look="warning"] { background: $warning_wash; border-radius: 6px; }
QFrame[look="bad"] { background: $bad_wash; border-radius: 6px; }
QFrame[look="banner"] { background: $danger; }
QFrame[look="banner"] QLabel { color: white; }
QScrollArea { border: none; }
QStatusBar::item { border: none; }

QPushButton {
    background: $card; color: $text; border: 1px solid $edge; border-radius: 6px;
    padding: 6px 12px; outline: none;
}
QPushButton:hover { background: $hover; }
QPushButton:pressed, QPushButton:checked { background: $chosen; }
QPushButton[look="primary"] { background: $accent; border-color: $accent; color: white; }
QPushButton[look="danger"] { background: $danger; border-color: $danger; color: white; }
QPushButton[look="primary"]:hover, QPushButton[look="danger"]:hover { border-color: $text; }
QPushButton[look="link"] {
    background: transparent; border-color: transparent; color: $info; padding: 5px 5px;
    text-align: left;
}
QPushButton[look="small"] { padding: 3px 4px; }
QPushButton:focus { border: 2px solid $info; padding: 5px 11px; }
QPushButton[look="small"]:focus { padding: 2px 3px; }
QPushButton[look="link"]:focus { padding: 4px 4px; }
QPushButton[look="primary"]:focus, QPushButton[look="danger"]:focus { border-color: $text; }
QPushButton:disabled { background: transparent; color: $faint; border-color: $line; }
QPushButton::menu-indicator { image: none; width: 0; }

QLineEdit, QComboBox, QAbstractSpinBox, QPlainTextEdit, QListWidget {
    background: $card; color: $text; border: 1px solid $edge; border-radius: 6px; padding: 5px 6px;
    selection-background-color: $accent; selection-color: white; placeholder-text-color: $muted;
}
QLineEdit:focus, QComboBox:focus, QAbstractSpinBox:focus, QPlainTextEdit:focus,
QListWidget:focus { border-color: $info; }
QLineEdit:disabled, QComboBox:disabled, QAbstractSpinBox:disabled {
    background: transparent; color: $faint; border-color: $line;
}
QComboBox { combobox-popup: 0; padding: 6px 6px 6px 8px; }
QComboBox::drop-down { border: none; width: 22px; }
QComboBox::down-arrow, QAbstractSpinBox::down-arrow {
    image: url("$icons/down.svg"); width: 12px; height: 12px;
}
QAbstractSpinBox::up-arrow { image: url("$icons/up.svg"); width: 12px; height: 12px; }
QAbstractSpinBox::up-button, QAbstractSpinBox::down-button { border: none; width: 20px; }
QComboBox QAbstractItemView, QListView[look="popup"] {
    background: $card; border: 1px solid $edge; outline: none;
    selection-background-color: $chosen; selection-color: $text;
}
QComboBox QAbstractItemView::item, QListView[look="popup"]::item { padding: 5px; }

QCheckBox { spacing: 8px; }
QCheckBox::indicator, QListWidget::indicator {
    width: 15px; height: 15px; border: 1px solid $muted; border-radius: 4px; background: $card;
}
QCheckBox::indicator:checked, QListWidget::indicator:checked {
    background: $accent; border-color: $accent; image: url("$icons/tick.svg");
}
QCheckBox::indicator:disabled, QListWidget::indicator:disabled { border-color: $faint; }
QCheckBox::indicator:checked:disabled, QListWidget::indicator:checked:disabled {
    background: $faint;
}
QListWidget::item:selected { background: $chosen; color: $text; }
QListWidget[look="side"] { background: transparent; border: none; padding: 0; outline: none; }

QTableView { background: transparent; border: none; outline: none; }
QAbstractScrollArea::corner { background: transparent; }
QCalendarWidget QTableView {
    background: $card; selection-background-color: $accent; selection-color: white;
}
QCalendarWidget QAbstractSpinBox { padding: 0; }
QHeaderView { background: transparent; }
QHeaderView::section {
    background: transparent; color: $muted; border: none; border-bottom: 1px solid $line;
    padding: 7px 8px;
}
QHeaderView[look="names"]::section { color: $text; border: none; }
QTableCornerButton::section { background: transparent; border: none; }
QHeaderView::section:hover { border-right: 1px solid $edge; }

QTabBar::tab {
    background: transparent; color: $muted; border-bottom: 2px solid $line; padding: 7px 10px;
}
QTabBar::tab:hover { color: $text; }
QTabBar::tab:selected { color: $text; border-bottom-color: $info; }
QTextBrowser { background: $card; color: $text; border: 1px solid $line; border-radius: 8px; }

QScrollBar { background: transparent; }
QScrollBar:vertical { width: 12px; }
QScrollBar:horizontal { height: 12px; }
QScrollBar::handle { background: $edge; border-radius: 3px; margin: 3px; }
QScrollBar::handle:vertical { min-height: 32px; }
QScrollBar::handle:horizontal { min-width: 32px; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: none; }

QProgressBar { background: $line; border: none; border-radius: 3px; max-height: 6px; }
QProgressBar::chunk { background: $accent; border-radius: 3px; }

QMenuBar::item { padding: 5px 10px; background: transparent; }
QMenuBar::item:selected, QMenu::item:selected { background: $chosen; border-radius: 4px; }
QMenu { background: $card; border: 1px solid $edge; padding: 4px; }
QMenu::item { padding: 6px 20px 6px 12px; }
QMenu::item:disabled { color: $faint; }
QMenu::separator { height: 1px; background: $line; margin: 4px 6px; }
"""
