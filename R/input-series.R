# Layers that are one variable at several times. A layer that knows its time has it as the
# attribute `when`: its `value`, terra's `step` for that, its `variable`, and any bounds, `start`
# and `end`, in days. One that came in a list has that element's name as its `source`.

# Layers that stand together, as those of one raster do.
new_layers <- function(layers) structure(layers, class = "ppgof_layers")

in_source_named <- function(layer, name) {
  if (nzchar(name) && (inherits(layer, "ppgof_raster") || !is.null(attr(layer, "when")))) {
    attr(layer, "source") <- paste(c(name, attr(layer, "source")), collapse = "_")
  }
  layer
}

# Gives the `layers` of a raster their times.
with_stamps <- function(layers, stamps) {
  if (length(stamps$values) != length(layers) || all(is.na(stamps$values))) {
    return(layers)
  }
  variables <- stamps$variables
  if (is_cube(stamps$values)) {
    groups <- variable_layers(stamps$values, variables)
    variables[unlist(groups)] <- rep(names(groups) %||% variables[1], lengths(groups))
  }
  for (k in which(!is.na(stamps$values))) {
    attr(layers[[k]], "when") <- list(
      value = stamps$values[k], step = stamps$step, start = stamps$start[k], end = stamps$end[k],
      variable = variables[k]
    )
  }
  layers
}

# The reverse, for layers that all have a time.
layer_stamps <- function(layers) {
  whens <- lapply(unname(layers), attr, "when")
  if (any(lengths(whens) == 0)) {
    return(NULL)
  }
  all <- function(name) lapply(whens, `[[`, name)
  values <- all("value")
  if (any(vapply(values, inherits, NA, "POSIXct")) && any(vapply(values, inherits, NA, "Date"))) {
    seconds <- function(v) as.numeric(v) * (if (inherits(v, "Date")) 86400 else 1)
    values <- list(.POSIXct(vapply(values, seconds, 1), "UTC"))
  }
  bounded <- min(lengths(all("start"))) > 0
  list(
    values = `attributes<-`(unlist(values), attributes(unname(values[[1]]))),
    step = whens[[1]]$step,
    variables = unlist(all("variable")), start = if (bounded) unlist(all("start")),
    end = if (bounded) unlist(all("end"))
  )
}

# Layers without a time get the date in their name, or in their source's. Those are `guessed`.
with_named_times <- function(layers) {
  sources <- vapply(layers, function(layer) attr(layer, "source") %||% "", "")
  dates <- lapply(list(rlang::names2(layers), sources), name_dates)
  for (k in which(vapply(layers, function(z) is_gridded(z) && is.null(attr(z, "when")), NA))) {
    date <- lapply(dates[[if (is.na(dates[[1]]$year[k])) 2 else 1]], `[`, k)
    if (is.na(date$year)) next
    when <- if (is.na(date$month)) {
      list(value = date$year, step = "years")
    } else if (is.na(date$day)) {
      list(value = date$year + (date$month - 1) / 12, step = "yearmonths")
    } else {
      list(value = as_date(month_start(date$year, date$month) + date$day - 1))
    }
    attr(layers[[k]], "when") <- c(when, variable = dates[[1]]$stem[k], guessed = TRUE)
  }
  layers
}

# The positions of the layers of each variable that has several times, named after it.
series_in <- function(layers) {
  dated <- which(!vapply(lapply(layers, attr, "when"), is.null, NA))
  if (length(dated) < 2) {
    return(list())
  }
  part <- function(read) vapply(layers[dated], function(layer) read(attr(layer, "when")), "")
  sources <- name_dates(vapply(layers[dated], function(z) attr(z, "source") %||% "", ""))$stem
  # Files of one variable may be numbered, and one layer of a file may be named after its date.
  numbered <- sub("[-_]*[0-9]+$", "", sources)
  variables <- part(function(when) when$variable)
  stamped <- vapply(layers[dated], function(layer) is.null(attr(layer, "when")$guessed), NA)
  variables[stamped] <- name_dates(variables)$stem[stamped]
  times <- part(function(when) sprintf("%.9g", as.numeric(when$value)))
  scales <- part(function(when) if (is_dates(when$value)) "dates" else when$step %||% "")
  if (!anyDuplicated(paste(numbered, variables, times))) sources[stamped] <- numbered[stamped]
  keys <- paste(sources, variables, scales)
  groups <- split(seq_along(dated), factor(keys, unique(keys)))
  groups <- Filter(function(own) length(unique(times[own])) > 1, groups)
  first <- vapply(groups, `[`, 1L, 1)
  shared <- sources[first] %in% c("", sources[first][duplicated(sources[first])])
  names <- ifelse(shared, variables[first], sources[first])
  stats::setNames(lapply(groups, function(own) dated[own]), make.unique(as.character(names)))
}

# An argument with the files or layers of each series joined into one raster with a time axis.
with_series <- function(x, arg) {
  parts <- if (is_collection(x)) x else if (is_raster(x) && !is_gridded(x)) list(x)
  plain <- vapply(parts, is_rasters, NA)
  if (!any(vapply(parts[plain], may_be_dated, NA), grepl("\\d{4}", names(parts)[plain]))) {
    return(if (all(is_collection(x), !all(plain))) lapply(x, with_series, arg) else x)
  }
  layers <- with_named_times(read_covariates(parts[plain], arg, ""))
  stamps <- function(own) layer_stamps(layers[own])$values
  known <- vapply(time_axes(parts[plain]), function(axis) nrow(axis$periods), 1L)
  groups <- series_in(layers)
  groups <- Filter(function(own) is_series(stamps(own), known), groups)
  lapply(groups, function(own) notice_mixed_units(layers[own], arg))
  times <- vapply(groups, function(own) length(unique(stamps(own))), 1L)
  if (all(times %in% known, sum(lengths(groups)) <= sum(known))) {
    return(x)
  }
  series <- lapply(groups, function(own) new_layers(layers[own]))
  joined <- c(series, layers[-unlist(groups)], lapply(parts[!plain], with_series, arg))
  if (length(joined) == 1 && !nzchar(names(joined))) joined[[1]] else joined
}

# Two layers are a series only if they are successive months or years, or if another of the `known`
# lengths is two.
is_series <- function(stamps, known) {
  step <- if (is_dates(stamps)) 31 * 86400^inherits(stamps, "POSIXct") else 1
  (length(stamps) > 2 || 2 %in% known || abs(diff(as.numeric(stamps)))[1] <= step) &&
    is_cube(stamps)
}

notice_mixed_units <- function(layers, arg) {
  units <- unique(unlist(lapply(layers, function(layer) attr(layer, "when")$units)))
  if (length(units) > 1) {
    warn_user(
      "The files of one series in `{arg}` have the units {.val {units}}.", "Convert them to one."
    )
  }
}

may_be_dated <- function(x) {
  if (is_gridded(x)) {
    return(!is.null(attr(x, "when")) || any(grepl("\\d{4}", attr(x, "source"))))
  }
  listed <- is_collection(x) || inherits(x, "ppgof_layers")
  any(grepl("\\d{4}", names(x))) ||
    if (listed) any(vapply(x, may_be_dated, NA)) else !all(is.na(raster_stamps(x)$values))
}

# Says so if the covariates hold a series. `dated()` tells whether the events have dates.
notice_series <- function(layers, dated) {
  if (length(layers) < 2) {
    return(invisible())
  }
  if (any(grepl("\\d{4}", c(names(layers), unlist(lapply(layers, attr, "source")))))) {
    layers <- with_named_times(layers)
  }
  advice <- paste(
    "Matching them needs dates among theirs, which `times` names, or else `per_pattern()`.",
    "If they are meant as rivals, give `times = NA`."
  )
  for (own in series_in(layers)) {
    tell <- if (isTRUE(attr(layers[[own[1]]], "when")$guessed) && !dated()) tell_user else warn_user
    tell(paste(
      "The {length(own)} layers from {.val {names(layers)[own[1]]}} on are a series on a time",
      "axis, but are taken as rival covariates.", advice
    ))
  }
  notice_unread_series(layers, dated)
}

notice_unread_series <- function(layers, dated) {
  # Weeks, or spans of years, are a series too, though they are not read as dates.
  others <- setdiff(grep(name_year, names(layers), perl = TRUE), unlist(series_in(layers)))
  stems <- series_stem(names(layers)[others])
  if (max(table(stems[!grepl("bio", stems)]), 0) > 2 && dated()) {
    tell_user(paste(
      "Layers such as {.val {names(layers)[others[1]]}} look like a series, but are taken as rival",
      "covariates. To match them with the events, give them dates with `terra::time<-`."
    ))
  }
  if (length(layers) >= 12 && are_months(names(layers)) && dated()) {
    tell_user(paste(
      "Twelve layers look like the months, but are taken as rival covariates. To match them with",
      "the events' dates, use `per_pattern()` and `by`."
    ))
  }
}

are_months <- function(names) {
  names <- with_months_as(names, as.character)
  numbers <- plain_numbers(sub("^.*?(\\d+)\\D*$", "\\1", names, perl = TRUE))
  stems <- sub("\\d+(\\D*)$", "\\1", names)
  twelve <- vapply(split(numbers, stems), function(own) identical(sort(own), as.numeric(1:12)), NA)
  any(twelve & !grepl("bio|^(z|pc|lyr.?|layer.?|band.?)$", names(twelve)))
}
