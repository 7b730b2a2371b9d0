# Units of length.

# A unit as spatstat holds it, from its names or NULL.
as_unit <- function(unit) {
  if (inherits(unit, "unitname")) {
    return(unit)
  }
  spatstat.geom::unitname(spatstat.geom::square(1, unitname = unit))
}

# spatstat calls a unit that nobody named "unit".
is_unnamed <- function(unit) {
  unit <- as_unit(unit)
  unit$singular == "unit" && unit$multiplier == 1
}

# The length of an object's unit in metres; NA if it is not a unit we know.
metres_in_unit <- function(x) {
  unit <- as_unit(x$units)
  known <- c(
    "^(m|metre|meter)s?$" = 1, "^(km|kilometre|kilometer)s?$" = 1000,
    "^(cm|centimetre|centimeter)s?$" = 0.01, "^(ft|foot|feet|us survey foot)$" = 0.3048,
    "^miles?$" = 1609.344, "^(mm|millimetre|millimeter)s?$" = 1e-3,
    "^(um|micron|micrometre|micrometer)s?$" = 1e-6, "^(nm|nanometre|nanometer)s?$" = 1e-9
  )
  matches <- vapply(names(known), grepl, logical(1), tolower(unit$singular))
  unname(known[matches][1]) * unit$multiplier
}

check_same_units <- function(a, b, arg, other) {
  units <- lapply(list(a$units, b$units), as_unit)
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

# In the unit of the coordinates, in which the user gives an argument.
distance_as_given <- function(distance, units) {
  text <- format(signif(distance, 3), trim = TRUE, drop0trailing = TRUE, scientific = FALSE)
  if (is_unnamed(units)) text else paste(text, unit_text(units))
}

# The unit in which distances of about this `size` are read most easily: its `name`, which is NULL
# if it is not known, and the `factor` that turns the coordinates into it. With `own` it is the
# coordinates' own.
readable_unit <- function(size, units, own = FALSE) {
  if (is_unnamed(units)) {
    return(list(factor = 1))
  }
  units <- as_unit(units)
  if (own) {
    return(list(factor = 1, name = unit_text(units)))
  }
  metres <- metres_in_unit(list(units = units))
  if (!isTRUE((metres / units$multiplier) %in% c(1, 1000))) {
    return(list(factor = units$multiplier, name = units$plural))
  }
  if (size * metres >= 999.5) {
    return(list(factor = metres / 1000, name = "km"))
  }
  list(factor = metres, name = "m")
}

distance_text <- function(distances, units) {
  one <- function(distance) {
    unit <- readable_unit(distance, units)
    paste(c(plain_number(distance * unit$factor), unit$name), collapse = " ")
  }
  vapply(distances, one, "")
}

grid_units <- function(grid) {
  if (is_geographic(grid$crs)) as_unit(c("degree", "degrees")) else grid$units
}

# The area in which an intensity of about this `size` is from 1 to 1,000 events: its `name`, and the
# `factor` that turns the intensity into events per that.
readable_area <- function(size, grid, own = FALSE) {
  units <- as_unit(grid_units(grid))
  if (has_lines(grid)) {
    return(readable_length(size, units, own))
  }
  if (own) {
    name <- if (units$multiplier == 1) paste("square", units$singular) else "unit area"
    return(list(factor = 1, name = name))
  }
  unit <- readable_unit(Inf, units)
  if (!is.finite(log(max(size, 0)))) size <- unit$factor^2
  count <- 1000^max(ceiling(-log10(size / unit$factor^2) / 3), 0)
  if (identical(unit$name, "km") && size / unit$factor^2 >= 1000) {
    count <- if (size / unit$factor^2 >= 1e6) c(`square m` = 1e-6) else c(hectare = 0.01)
    return(list(factor = unname(count) / unit$factor^2, name = names(count)))
  }
  noun <- if (identical(unit$name, "km")) "km" else if (count == 1) units$singular else units$plural
  amount <- switch(plain_number(count),
    `1` = NULL, `1,000,000` = "million", `1,000,000,000` = "billion", plain_number(count)
  )
  list(factor = count / unit$factor^2, name = paste(c(amount, "square", noun), collapse = " "))
}

# The same for a rate on a network.
readable_length <- function(size, units, own) {
  if (own) {
    return(list(factor = 1, name = if (units$multiplier == 1) units$singular else "unit length"))
  }
  unit <- readable_unit(Inf, units)
  count <- if (isTRUE(size > 0 && is.finite(size))) {
    1000^max(ceiling(-log10(size / unit$factor) / 3), 0)
  } else {
    1
  }
  noun <- if (identical(unit$name, "km")) "km" else if (count == 1) units$singular else units$plural
  list(
    factor = count / unit$factor,
    name = paste(c(if (count > 1) plain_number(count), noun), collapse = " ")
  )
}

intensity_text <- function(intensity, grid) {
  area <- readable_area(intensity, grid)
  paste(plain_number(intensity * area$factor), "events per", area$name)
}
