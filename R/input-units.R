# Units of length.

# The length of an object's unit in metres; NA if it is not a unit we know.
metres_in_unit <- function(x) {
  unit <- spatstat.geom::as.unitname(x$units)
  known <- c(
    "^(m|metre|meter)s?$" = 1, "^(km|kilometre|kilometer)s?$" = 1000,
    "^(cm|centimetre|centimeter)s?$" = 0.01, "^(ft|foot|feet|us survey foot)$" = 0.3048,
    "^miles?$" = 1609.344
  )
  matches <- vapply(names(known), grepl, logical(1), tolower(unit$singular))
  unname(known[matches][1]) * unit$multiplier
}

check_same_units <- function(a, b, arg, other) {
  units <- lapply(list(a$units, b$units), spatstat.geom::as.unitname)
  if (identical(units[[1]], units[[2]])) {
    return(invisible())
  }
  if (isTRUE(abs(metres_in_unit(a) / metres_in_unit(b) - 1) > 1e-6)) {
    stop_input(
      arg, "is in {unit_text(units[[1]])}, but {other} is in {unit_text(units[[2]])}.",
      "Convert one of them with `rescale()`."
    )
  }
}

unit_text <- function(unit) {
  if (unit$multiplier == 1) unit$plural else paste("units of", unit$multiplier, unit$plural)
}

distance_text <- function(distance, units) {
  text <- format(signif(distance, 3), trim = TRUE, drop0trailing = TRUE)
  if (is.null(units) || spatstat.geom::is.vanilla(units)) text else paste(text, unit_text(units))
}
