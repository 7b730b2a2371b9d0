# Brings stored results up to today's format.

# Only the results of gof_covariate() and gof_model() have changed. In format 1 they held
# `settings`, a list that went to Rust as it was.
migrated <- function(x) {
  check_format(x)
  if (x$format_version >= 2) {
    return(x)
  }
  settings <- x$settings
  type <- settings$null$type %||% "spatstat"
  x$choices <- list(
    method = if (type %in% c("spatstat", "conditional")) type else "bootstrap",
    statistic = if (settings$matched) "matched" else "direct",
    clusters = if (type %in% cluster_families) type, pilot = settings[["pilot"]],
    seed = settings$seed
  )
  x["clusters"] <- list(settings$null$fitted)
  if (!is.null(settings$model$design)) x$fit$trend <- settings$model
  x$settings <- NULL
  x$format_version <- 2L
  x
}
