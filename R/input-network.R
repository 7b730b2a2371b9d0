# Settles a network, and moves the events onto it.

# The network that the events, the window or the baseline give; NULL if there is none.
study_lines <- function(sets, window, baseline) {
  own <- unique(Filter(Negate(is.null), lapply(unname(sets), `[[`, "lines")))
  if (is_lines(window)) {
    return(read_lines(window, "window"))
  }
  if (length(unique(lapply(own, `[[`, "ends"))) > 1) {
    stop_input(
      "X", "has patterns on different networks.", "Give the lines to compare them on as `window`."
    )
  }
  c(own, list(attr(baseline, "lines")))[[1]]
}

# study_region() on any `lines`, with the points moved onto them. Lengths in degrees depend on their
# direction, so such lines are always projected.
network_region <- function(lines, sets, window, layers, args, crs, tolerance = NULL) {
  if (is.null(lines)) {
    return(study_region(sets, window, layers, args, crs))
  }
  if (is.null(window) || is_lines(window)) {
    window <- lines_frame(lines, if (!is_geographic(lines$crs)) tolerance)
  }
  own <- lines$crs %||% layer_crs(layers, TRUE) %||% pattern_crs(sets)
  if (is.null(crs) && is_geographic(own)) {
    tell_user("The network is in degrees, so it is projected to measure its lengths.")
    crs <- "equal-area"
  }
  region <- study_region(
    sets, window, layers, args, crs %||% if (is_geographic(layer_crs(layers, TRUE))) own
  )
  if (is_geographic(region$crs)) {
    stop_input("crs", "must be projected, for the lengths of a network.")
  }
  region$lines <- repeated("lines", list(lines, region$crs), {
    distinct <- distinct_lines(carried_lines(lines, region$source, region$crs, "window"))
    notice_overlaps(distinct$ends)
    distinct
  })
  region$tolerance <- tolerance %||% default_tolerance(region$lines$ends, region$window$units)
  region$points <- Map(moved_onto_lines, region$points, args, MoreArgs = list(region = region))
  attr(region$window, "network") <- TRUE
  note_facts("window", Network = paste0(
    count_of(nrow(region$lines$ends), "segment"), ", of length ",
    distance_text(sum(segment_lengths(region$lines$ends)), region$window$units)
  ))
  region
}

moved_onto_lines <- function(points, arg, region) {
  ends <- region$lines$ends
  feet <- nearest_lines(ends, points$xy[, 1], points$xy[, 2], region$tolerance)
  near <- !is.na(feet$segment)
  text <- function(distance) distance_text(distance, region$window$units)
  if (length(near) > 0 && !any(near)) {
    stop_input(
      arg, "has no point within {text(region$tolerance)} of the lines.",
      "Check their reference systems, or give a `tolerance` to `as_pattern()`."
    )
  }
  if (!all(near)) {
    warn_user(
      "Dropped {sum(!near)} event{?s} of `{arg}` over {text(region$tolerance)} from any line.",
      "To move them further, use `as_pattern(x, window = lines, tolerance = )`."
    )
  }
  note_rows(points, points$kept[!near], "too far from any line")
  moved <- feet$distance[near & feet$distance > 1e-4 * region$tolerance]
  if (length(moved) > 0) {
    fact <- paste0(
      count_of(length(moved), "event"), ", by ", text(stats::median(moved)), " in the median and ",
      text(max(moved)), " at most"
    )
    note_facts(points$input[1], `Moved onto lines` = fact)
    tell_user("Moved onto the lines: {fact}.")
  }
  xy <- points_along(ends, feet$segment[near], feet$along[near])
  replace(points, c("xy", "kept"), list(cbind(xy$x, xy$y), points$kept[near]))
}
