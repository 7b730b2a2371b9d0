# The distance up to which events may depend on each other.

# The shortest and longest reach that a grid allows. A given `reach` must lie between them.
reach_limits <- function(grid, reach = NULL) {
  sides <- do.call(pmax, unname(lapply(grid_blocks(grid), `[[`, "shape"))) * grid$step
  # The far pairs are summed over cells half a reach wide, of which there may be a million.
  shortest <- max(grid$step, sqrt(prod(sides)) / 500)
  longest <- max(sqrt(sum(sides^2)) / 3, shortest)
  if (isTRUE(reach < shortest * (1 - 1e-9))) {
    stop_input(
      "reach",
      if (reach < max(grid$step)) "is shorter than a pixel." else "is too short for this window.",
      "Use at least {distance_text(rounded_up(shortest), grid$units)}, or a larger `dimyx`."
    )
  }
  if (isTRUE(reach > longest)) {
    stop_input(
      "reach", "is too long: it leaves almost no pairs of events that are further apart.",
      "Use at most {distance_text(-rounded_up(-longest), grid$units)}, and better a third of that."
    )
  }
  c(shortest, longest)
}

# To two significant digits, upwards.
rounded_up <- function(x) {
  unit <- 10^(floor(log10(abs(x))) - 1)
  ceiling(x / unit - 1e-10) * unit
}
