# Patterns that share their maps are read one after another, and would each repeat the same work.

repeats <- new.env(parent = emptyenv())

# Within this `code`, repeated() remembers.
with_repeats <- function(code) {
  before <- repeats$latest
  on.exit(repeats$latest <- before)
  repeats$latest <- new.env()
  code
}

# The value of `code`; or the latest one of this `name`, if that came from the same `key`.
repeated <- function(name, key, code) {
  latest <- repeats$latest
  if (is.null(latest)) {
    return(code)
  }
  if (!identical(latest[[name]]$key, key)) latest[[name]] <- list(value = code, key = key)
  latest[[name]]$value
}
