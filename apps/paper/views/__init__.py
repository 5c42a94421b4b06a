from apps.paper.views.keying import (
    about,
    correct,
    key,
    key_address,
    key_page,
    print_one,
    record_viewing,
)

__all__ = ["about", "correct", "key", "key_address", "key_page", "print_one", "record_viewing"]
