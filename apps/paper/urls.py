from django.urls import path

from apps.paper.views import checks, keying, letters, visits

app_name = "paper"

urlpatterns = [
    path("invitations/<int:invitation_id>/print/", keying.print_one, name="print"),
    path("invitations/<int:invitation_id>/key/", keying.key, name="key"),
    path("responses/<int:response_id>/correct/", keying.correct, name="correct"),
    path("patients/<int:patient_id>/visit/<slug:instrument>/", visits.visit, name="visit"),
    path("letters/", letters.letters, name="letters"),
    path("letters/return-address/", letters.return_address, name="return_address"),
    path("letters/sample/", letters.sample_letter, name="sample_letter"),
    path("paper/", checks.desk, name="checks"),
    path("paper/<int:check_id>/", checks.key_again, name="key_again"),
    path("paper/<int:check_id>/resolve/", checks.resolve, name="resolve"),
]
