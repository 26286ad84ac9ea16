const docs = document.getElementById("docs");
// No validator: it would send the schema's address to another site.
SwaggerUIBundle({ domNode: docs, url: docs.dataset.schema, validatorUrl: null });
