# Patterns that are independent of each other. If they share their maps they share one copy of the
# sites.

# With fewer, random signs cannot give a p-value under 0.05.
fewest_patterns <- 6

replicated_domain <- function(study, least) {
  check_enough_patterns(sum(vapply(study$sets, function(set) nrow(set$xy) > 0, NA)), study$area$by)
  domain <- if (has_own_maps(c(study$covariates, study$area)) || !share_window(study$sets)) {
    joined_blocks(block_domains(study), least)
  } else {
    merged_domain(study, least)
  }
  as_replicates(domain, study$area$by)
}

# The domain with its patterns taken as independent. Every test of "within" passes these checks.
as_replicates <- function(domain, by = NULL) {
  check_enough_patterns(sum(pattern_sizes(domain) > 0), by)
  if (has_blocks(domain)) check_shared_ground(domain$grid$blocks[pattern_sizes(domain) > 0])
  if (has_controls(domain) && share_controls(domain)) stop_shared_controls()
  domain$patterns$times <- pattern_times(domain$patterns$names)
  domain
}

stop_shared_controls <- function() {
  stop_input(
    "baseline", "holds controls that all the patterns share, so their chance variation recurs.",
    "Give them dates, or give each pattern its own with `per_pattern()`, or give a map.",
    refusal = "shared_controls"
  )
}

# The domain with nothing supposed of its patterns. Those that share their sites are then pooled.
as_unrelated <- function(domain) {
  if (!has_blocks(domain)) {
    domain$events$ends <- length(domain$events$sites)
    domain$patterns <- new_patterns("one", copies = domain$patterns$copies)
  }
  domain$patterns["times"] <- list(NULL)
  domain
}

# For groups of replicates, the domain of all those replicates; any other as it is.
ungrouped <- function(domain) {
  sizes <- domain$patterns$members
  if (length(sizes) > 0) {
    domain$events$ends <- cumsum(sizes)
    domain$patterns <- new_patterns("shared", times = as.numeric(seq_along(sizes)))
  }
  domain
}

share_controls <- function(domain) {
  repeats <- function() {
    controls <- domain$baseline$controls
    rows <- group_rows(controls)[pattern_sizes(domain) > 0]
    anyDuplicated(lapply(rows[lengths(rows) >= limits$fewest_events], function(k) controls$y[k]))
  }
  on_patterns(domain, one = TRUE, shared = TRUE, own = repeats() > 0)
}

share_window <- function(sets) {
  same <- function(set) {
    all(
      vapply(
        c("window", "crs", "degrees", "lines"), function(k) identical(set[[k]], sets[[1]][[k]]), NA
      )
    )
  }
  all(vapply(sets, same, NA))
}

# Reads all the sets as one, which takes no longer than the pooled pattern would.
merged_domain <- function(study, least) {
  sets <- study$sets
  rows <- cumsum(vapply(sets, function(set) nrow(set$xy), 1))
  all <- replace(sets[[1]], c("xy", "marks"), list(do.call(rbind, lapply(sets, `[[`, "xy")), NULL))
  all$given <- rows_given(sets)
  by_row <- function(name, otherwise) {
    if (any(vapply(sets, function(set) !is.null(set[[name]]), NA))) {
      own <- function(set) rep_len(set[[name]] %||% otherwise, nrow(set$xy))
      unlist(lapply(sets, own), use.names = FALSE)
    }
  }
  parts <- list(absent = FALSE, input = "X", rows = NA, uncertainty = NA)
  all[names(parts)] <- Map(by_row, names(parts), parts)
  domain <- shared_domain(replace(study, "sets", list(list(all))), least)
  domain$events$ends <- cumsum(tabulate(findInterval(domain$kept - 1, rows) + 1, length(sets)))
  replace(domain, "patterns", list(new_patterns("shared", names(sets), copies = length(sets))))
}

check_enough_patterns <- function(count, by) {
  if (count >= fewest_patterns) {
    return(invisible())
  }
  shorter <- calendar_units[match(by %||% NA, calendar_units) + 1]
  remedy <- if (is.na(shorter)) {
    "Give a list of patterns, or cut dated events with `by = \"year\"`;"
  } else {
    "Cut the events finer, with `by = \"{shorter}\"`;"
  }
  stop_input(
    "clusters", paste(
      "is \"within\", which needs at least {fewest_patterns} patterns with events to give a",
      "p-value under 0.05. There {?is/are} {count}."
    ),
    paste(remedy, "or use `clusters = \"any\"`."), refusal = "few_patterns"
  )
}

check_shared_ground <- function(blocks) {
  if (is_one_ground(blocks)) {
    return(invisible())
  }
  ground <- lapply(blocks, function(block) {
    some <- seq(1, length(block$pixels), length.out = min(length(block$pixels), 200))
    list(block = block, centres = site_centres(block, round(some)))
  })
  x <- unlist(lapply(ground, function(own) own$centres$x))
  y <- unlist(lapply(ground, function(own) own$centres$y))
  holds <- function(block) {
    at <- Map(function(v, a) pixel_at((v - block$origin[a]) / block$step[a], a), list(x, y), 1:2)
    !is.na(site_of(block, at[[1]], at[[2]]))
  }
  if (mean(Reduce(`+`, lapply(blocks, holds)) >= fewest_patterns) < 0.05) {
    stop_input(
      "X", "has patterns that share almost no ground, so nothing can recur between them.",
      "This question needs {fewest_patterns} of one region. Use \"any\", or see `?samples`.",
      refusal = "separate_ground"
    )
  }
}

# When each pattern was, from its name if that is a number or a date, and else from its place.
pattern_times <- function(names) {
  times <- suppressWarnings(as.numeric(names))
  if (anyNA(times)) {
    times <- tryCatch(text_intervals(names, "X")$start, ppgof_error = function(e) NA)
  }
  if (anyNA(times) || anyDuplicated(times) > 0) as.numeric(seq_along(names)) else times
}

# The `by` and `times` with which a domain's events could be taken as replicates; NULL if there are
# none.
replicate_arguments <- function(domain) {
  study <- domain$study
  if (are_replicates(domain) || (is.null(study) && !has_blocks(domain))) {
    return(NULL)
  }
  if (has_blocks(domain)) {
    return(tryCatch(as_replicates(domain)[0], ppgof_error = function(e) NULL))
  }
  arguments <- dating_arguments(study$sets[[1]])
  if (has_controls(domain) && !is.null(arguments)) {
    controls <- suppressWarnings(read_points(study$area$baseline, "baseline"))
    if (!identical(dating_arguments(controls), arguments)) arguments <- NULL
  }
  arguments
}

# Those that cut a set of points into enough periods.
dating_arguments <- function(set) {
  marks <- mark_frame(set)
  if (has_column(marks, "year") && length(unique(mark_column(marks, "year"))) >= fewest_patterns) {
    return(list(by = column_name(marks, "year")))
  }
  columns <- date_columns(marks)
  days <- tryCatch(time_intervals(marks[[columns[1]]], "X")$start, error = function(e) NULL)
  for (unit in calendar_units[length(days) > 0]) {
    if (nrow(calendar_periods(days, unit)) >= fewest_patterns) {
      return(c(list(by = unit), if (length(columns) > 1) list(times = columns[1])))
    }
  }
}
