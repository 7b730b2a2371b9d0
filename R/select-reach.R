# The distance up to which events may depend on each other.

# A given `reach` must lie between the shortest and the longest that the grid allows.
check_reach <- function(reach, grid) {
  if (is.null(reach)) {
    return(invisible())
  }
  limits <- rust(rs_reach_limits, list(grid = grid_part(grid)))
  shortest <- limits$shortest
  longest <- limits$longest
  if (reach < shortest * (1 - 1e-9)) {
    stop_input(
      "reach",
      if (reach < max(grid$step)) "is shorter than a pixel." else "is too short for this window.",
      "Use at least {distance_as_given(rounded_up(shortest), grid$units)}, or a larger `dimyx`."
    )
  }
  if (reach > longest) {
    stop_input(
      "reach", "is too long: it leaves almost no pairs of events that are further apart.",
      "Use at most {distance_as_given(-rounded_up(-longest), grid$units)}; a third of it is better."
    )
  }
}

# To two significant digits, upwards.
rounded_up <- function(x) {
  unit <- 10^(floor(log10(abs(x))) - 1)
  ceiling(x / unit - 1e-10) * unit
}
