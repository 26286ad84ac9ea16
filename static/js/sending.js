// Coming back from the payment provider is a GET, which changes nothing. This sends the form that does.
document.querySelector("form[data-send-now]")?.requestSubmit();
