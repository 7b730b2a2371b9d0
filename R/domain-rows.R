# Covariates that are known only at points: at the events, and at background points. Each row of
# the two tables is a site, and the background points are the controls. The pixels only say which
# rows are near each other, and about how much ground they stand for.

# A pixel holds about this many background points.
rows_per_pixel <- 4

has_rows <- function(domain) isTRUE(domain$grid$rows)

# Does the argument name columns, and not files or the coordinates alone?
names_columns <- function(covariates) {
  is.character(covariates) && length(covariates) > 0 && !all(covariates %in% c("x", "y")) &&
    !any(file.exists(covariates) & !covariates %in% c("x", "y")) &&
    !any(grepl("[/\\\\]|[.](tiff?|nc|asc|shp|gpkg|zip|gz|csv|rds|grd|img)$", covariates))
}

check_mapped <- function(domain, arg, advice = NULL) {
  if (has_rows(domain)) stop_without_map(arg, advice)
}

stop_without_map <- function(arg, advice = NULL) {
  stop_input(
    arg, "has covariates only at points, but this needs a map of them.",
    advice %||%
      "Give rasters. Values at points serve `intensity_model()` and `intensity_covariate()`.",
    refusal = "needs_map"
  )
}

# NULL if the `names` are no columns of the events after all.
row_domain <- function(X, names, area, least) {
  sets <- list(X = read_points(if (is_collection(X) && !is_xy_list(X)) X[[1]] else X, "X"))
  baseline <- opened(area$baseline, "baseline", events = TRUE)
  if (is.data.frame(baseline) || is.matrix(baseline) ||
    inherits(baseline, c("ppp", "SpatVector"))) {
    sets$baseline <- read_points(baseline, "baseline")
  }
  held <- function(set) any(vapply(names, has_column, NA, marks = as.data.frame(set$marks)))
  if (!any(vapply(sets, held, NA))) {
    return(NULL)
  }
  check_row_options(X, sets, area)
  if (anyDuplicated(names) > 0) stop_input("covariates", "names a column twice.")
  names <- stats::setNames(names, ifelse(nzchar(rlang::names2(names)), names(names), names))
  check_limit(length(names), "candidates", "covariates", "columns", "Offer fewer.")
  values <- Map(row_values, sets, names(sets), MoreArgs = list(names = names))
  complete <- Map(complete_rows, sets, values, names(sets))
  sets <- Map(some_points, sets, complete)
  region <- study_region(sets, area$window, list(), names(sets), area$crs)
  points <- points_in_region(region, names(sets))
  own <- points$set == 1
  Map(check_enough_events, c(sum(own), sum(!own)), names(sets), c(least, fewest_background))
  grid <- row_grid(points, region)
  used <- Map(`[`, complete, split(points$kept, points$set))
  columns <- lapply(stats::setNames(nm = names(names)), function(name) {
    joined_values(Map(function(table, rows) table[[name]][rows], values, used))[order(grid$sites)]
  })
  on_sites <- function(rows) {
    at <- Map(function(v, k) (v[rows] - grid$origin[k]) / grid$step[k], points[c("x", "y")], 1:2)
    c(list(sites = grid$sites[rows]), at)
  }
  grid_only <- grid[names(grid) != "sites"]
  check_background(columns, grid, own)
  note_row_domain(region, grid_only, columns, points$kept[own])
  list(
    X = new_ppp(points$x[own], points$y[own], region$window), grid = grid_only, columns = columns,
    events = c(on_sites(own), list(ends = sum(own))), patterns = new_patterns("one"),
    baseline = controls_baseline(on_sites(!own), grid_only), given = sets$X$given,
    kept = points$kept[own], types = sets$X$types[points$kept[own]],
    from = rep("covariate", length(columns))
  )
}

fewest_background <- 50

check_row_options <- function(X, sets, area) {
  if (!isTRUE(area$rows)) stop_without_map("covariate")
  if (is.null(sets$baseline)) {
    stop_input(
      "baseline", "must be a table of background points, since the covariates are columns of `X`.",
      "It needs their coordinates and the same columns."
    )
  }
  several <- c(
    X = is_collection(X) && !is_xy_list(X), by = !is.null(area$by), times = !is.null(area$times),
    clusters = area$within
  )
  for (arg in names(which(several))) {
    stop_input(
      arg, "makes several patterns, which values at points cannot have.",
      "Give one table. For a model of each species, use `types`.", refusal = "needs_map"
    )
  }
  check_unused(c(dimyx = !is.null(area$dimyx)), "to values at points")
}

# The columns of one table. "x" and "y" are its coordinates.
row_values <- function(points, arg, names) {
  marks <- as.data.frame(points$marks)
  lapply(names, function(name) {
    k <- column_number(marks, name)
    if (is.na(k) && name %in% c("x", "y")) {
      return(points$xy[, match(name, c("x", "y"))])
    }
    if (is.na(k)) {
      stop_input(arg, "has no column {.val {name}}. It has {.val {printable(names(marks))}}.")
    }
    values <- marks[[k]]
    if (is.character(values) && isTRUE(mean(looks_like_number(utils::head(values, 200))) > 0.8)) {
      values <- numeric_column(marks, k, arg)
    }
    if (any(is.list(values), is.matrix(values), is_dates(values))) {
      stop_input(arg, "must have numbers or categories in its column {.val {name}}.")
    }
    if (is.character(values)) as_labels(values) else values
  })
}

complete_rows <- function(points, values, arg) {
  lacking <- !stats::complete.cases(values)
  if (any(lacking)) {
    warn_user(paste(
      "Of `{arg}`, dropped {sum(lacking)} row{?s} with missing (NA) values of",
      "{.val {names(Filter(anyNA, values))}}."
    ))
    note_rows(points, which(lacking), "where a covariate is missing")
  }
  which(!lacking)
}

# A column that has categories in either table has them in both. Labels that are numbers match those
# numbers.
joined_values <- function(parts) {
  numeric <- vapply(parts, is.numeric, NA)
  numbers <- lapply(
    parts, function(own) if (is.factor(own)) plain_numbers(levels(own))[own] else as.numeric(own)
  )
  if (all(numeric)) {
    return(unlist(numbers, use.names = FALSE))
  }
  if (any(numeric) && !anyNA(unlist(numbers))) {
    return(factor(unlist(numbers, use.names = FALSE)))
  }
  labels <- unlist(lapply(parts, as.character), use.names = FALSE)
  droplevels(factor(labels, unique(c(unlist(lapply(rev(parts), levels)), sort(unique(labels))))))
}

# Events that the background does not cover, in their values or their places, would seem to be
# perfectly predicted. `own` marks the events among the points.
check_background <- function(columns, grid, own) {
  doubt <- function(share, text, advice) {
    said <- paste("does not cover", percent(share), "of the events", text)
    if (share > 0.7) stop_input("baseline", said, advice, env = parent.frame())
    if (share > 0.15) warn_user(paste("`baseline`", said), advice, env = parent.frame())
  }
  for (name in names(columns)) {
    values <- split(columns[[name]][grid$sites], own)
    covered <- if (is.factor(values[[1]])) {
      values[[2]] %in% values[[1]]
    } else {
      values[[2]] >= min(values[[1]]) & values[[2]] <= max(values[[1]])
    }
    doubt(
      mean(!covered), "in their values of {.val {name}}.",
      "Check that both tables have the same units or labels."
    )
    if (nlevels(values[[1]]) > 20 && !anyNA(plain_numbers(levels(values[[1]])))) {
      warn_user(
        "{.val {name}} is a factor of {nlevels(values[[1]])} numbers, each of which is a category."
      )
    }
  }
  before <- grid$pixels[grid$sites] - 1
  square <- paste(before %/% grid$shape[2] %/% 2, before %% grid$shape[2] %/% 2)
  doubt(
    mean(!square[own] %in% square[!own]), "in their places.",
    "Give background points wherever events were looked for."
  )
}

# The grid has the `sites` of the points, which share the pixels that they lie in. Each pixel stands
# for `cover` times its area, so that together they make up the window or, if none was given, the
# ground that the points surround.
row_grid <- function(points, region) {
  window <- region$window
  corner <- c(window$xrange[1], window$yrange[1])
  size <- c(diff(window$xrange), diff(window$yrange))
  check_window_size(corner, size)
  background <- points$set == 2
  shape_of <- function(step) as.integer(pmin(pmax(round(size / step), 6), 2000))
  pixels_of <- function(shape) {
    cell <- function(values, k) pmin(floor((values - corner[k]) / size[k] * shape[k]), shape[k] - 1)
    as.integer(cell(points$x, 1) * shape[2] + cell(points$y, 2) + 1)
  }
  # The points may fill only a part of their frame.
  step <- sqrt(prod(size) * rows_per_pixel / sum(background))
  for (round in 1:3) {
    occupied <- length(unique(pixels_of(shape_of(step))[background]))
    step <- step * sqrt(min(occupied * rows_per_pixel / sum(background), 1))
  }
  shape <- shape_of(step)
  pixels <- pixels_of(shape)
  order <- order(pixels, points$x, points$y)
  ground <- if (region$guessed) {
    surrounded_pixels(pixels, shape)
  } else {
    spatstat.geom::area(window) / prod(size / shape)
  }
  list(
    shape = shape, step = size / shape, origin = corner, frame = c(0, shape[1], 0, shape[2]),
    units = window$units, pixels = pixels[order], crs = region$crs, source = region$source,
    pieces = list(shares = 1 / tabulate(pixels)[pixels[order]]), rows = TRUE, sites = order(order),
    cover = ground / length(unique(pixels))
  )
}

# The number of these pixels, with the gaps of one or two between them. Uneven effort leaves many.
surrounded_pixels <- function(pixels, shape) {
  held <- matrix(FALSE, shape[2] + 2, shape[1] + 2)
  held[cbind((pixels - 1) %% shape[2], (pixels - 1) %/% shape[2]) + 2] <- TRUE
  down <- function(m) m | rbind(m[-1, ], FALSE) | rbind(FALSE, m[-nrow(m), ])
  grown <- function(m) t(down(t(down(m))))
  sum(!grown(!grown(held))[1 + seq_len(shape[2]), 1 + seq_len(shape[1])])
}

note_row_domain <- function(region, grid, columns, used) {
  note_window(region)
  for (name in names(columns)) {
    values <- columns[[name]]
    code <- suspected_code(values)
    if (length(code) > 0) {
      warn_user(
        "The column {.val {name}} has {toString(code)}, which looks like a code for no data.",
        "If it is, replace it with NA in both tables."
      )
    }
    note_facts(
      name, Grid = "None: a column of `X` and of `baseline`",
      Values = if (is.factor(values)) "Categories" else "Numbers"
    )
  }
  note_picture(region, function() layer_sketches(grid, columns), list(used))
}
