// For `response_mode=form_post`: saves the person a click.
document.querySelector("form")?.submit();
