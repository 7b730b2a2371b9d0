# Settles the window, and places the events in it.

# Brings several sets of points, the window and the covariates' layers into one reference
# system, and settles the window. `crs` is the system worked in, and `source` that of whatever
# states none. `guessed` says that no window was given.
study_region <- function(sets, window, layers, args, crs = NULL) {
  window <- if (!is.null(window)) opened(window, "window")
  sets <- Map(tidy_points, sets, args)
  source <- layer_crs(layers, !is.null(crs)) %||% crs_of(window) %||% pattern_crs(sets)
  if (is_geographic(source)) lapply(Filter(is_gridded, layers), check_like_degrees)
  given <- if (!is.null(window)) given_window(window, sets, source)
  sets <- Map(with_known_crs, sets, args, MoreArgs = list(source, given, layers))
  crs <- working_crs(crs, source, function() region_extent(given, sets, layers, source))
  sets <- Map(carried_points, sets, args, MoreArgs = list(crs = crs, window_crs = given$crs))
  given <- if (!is.null(given)) carried_window(given$window, given$crs, crs, "window")
  given <- shared_window(sets, given, args[1], is_geographic(crs))
  window <- with_double_ranges(given %||% default_window(sets, layers, args[1], crs, source))
  if (spatstat.geom::is.empty(window)) stop_input(args[1], "has an empty window.")
  if (is_unnamed(window$units)) spatstat.geom::unitname(window) <- crs_unit(crs)
  notice_distortion(crs, window)
  if (is_geographic(crs)) {
    for (k in seq_along(sets)) sets[[k]]$xy[, 1] <- wrapped_into(sets[[k]]$xy[, 1], window$xrange)
  }
  list(
    points = sets, window = with_crs(window, crs), guessed = is.null(given), crs = crs,
    source = if (!identical(source, crs)) source
  )
}

check_like_degrees <- function(layer) {
  if (is.null(crs_of(layer)) && min(abs(layer$yrange)) > 90) {
    stop_input(
      "covariate", "states no reference system, and is not in degrees as the other data are.",
      "State its system when you read it, as with `terra::crs(x) <- \"EPSG:32630\"`."
    )
  }
}

# Drops absences, and points without a location. Those `kept` are numbered among the set's rows.
tidy_points <- function(points, arg) {
  xy <- points$xy
  gone <- absent_rows(points, arg)
  if (!anyNA(xy) && (!is.null(points$window) || (!any(gone) && are_plain_places(points)))) {
    return(replace(points, "kept", list(seq_len(nrow(xy)))))
  }
  drop <- function(rows, reason, advice = NULL, noun = "event") {
    rows <- rows & !gone
    if (any(rows)) {
      warn_user("Dropped {sum(rows)} {noun}{cli::qty(sum(rows))}{?s} of `{arg}` {reason}.", advice)
    }
    note_rows(points, which(rows), reason)
    gone | rows
  }
  gone <- drop(is.na(xy[, 1]) | is.na(xy[, 2]), "with missing (NA) coordinates", noun = "row")
  if (is.null(points$window)) {
    gone <- drop(
      xy[, 1] == 0 & xy[, 2] == 0, "at (0, 0), a code for an unknown location",
      "If that location is real, pass a `ppp`."
    )
    gone <- drop(is_no_place(points), "with an impossible coordinate, or a code for an unknown one")
  }
  points$kept <- which(!gone)
  points$xy <- xy[points$kept, , drop = FALSE]
  points
}

# A quick look, which most tables pass: is no point at a code for an unknown place, or beyond the
# globe?
are_plain_places <- function(points) {
  xy <- points$xy
  degrees <- isTRUE(points$degrees) || is_geographic(points$crs)
  isTRUE(all(xy %*% c(1, -1) != 0)) && !(degrees && any(is_impossible(xy)))
}

# Degrees beyond the globe; or a code such as -9999, if the other places are all far from it.
is_no_place <- function(points) {
  xy <- points$xy
  beyond <- if (isTRUE(points$degrees) || is_geographic(points$crs)) is_impossible(xy) else FALSE
  if (mean(beyond) >= 0.5 || nrow(xy) == 0) beyond <- FALSE
  coded <- xy[, 1] %in% c(-99, -999, -9999, -99999, 999, 9999, 99999) & xy[, 1] == xy[, 2]
  if (any(coded, na.rm = TRUE) && !all(coded | is.na(xy[, 1]))) {
    rest <- range(xy[!coded, 1], na.rm = TRUE)
    beyond <- beyond | coded %in% TRUE & abs(xy[, 1] - mean(rest)) > 2 * diff(rest)
  }
  rep_len(beyond, nrow(xy))
}

# Longitude and latitude of no stated system are WGS 84, if they must be projected. So is a UTM
# zone, unless the other data are in that zone.
points_crs <- function(points, source) {
  zone <- points[["zone"]]
  if (length(zone) > 0 && length(source) > 0 &&
    !grepl(paste0("zone ", zone %% 100, "\\D"), source)) {
    return(points$crs %||% as_crs(zone))
  }
  points$crs %||% if (isTRUE(points$degrees) && !is_geographic(source)) wgs84 else source
}

shared_window <- function(sets, window, arg, geographic) {
  windows <- Filter(Negate(is.null), lapply(sets, `[[`, "window"))
  if (geographic && length(windows) > 0) {
    centre <- mean((window %||% windows[[1]])$xrange)
    windows <- lapply(windows, function(own) {
      turns <- wrapped(mean(own$xrange), centre) - mean(own$xrange)
      if (turns == 0) own else spatstat.geom::shift(own, c(turns, 0))
    })
  }
  own <- Reduce(function(a, b) intersection(a, b, arg, "the other pattern"), windows)
  if (length(unique(windows)) > 1) {
    largest <- max(vapply(windows, spatstat.geom::area, numeric(1)))
    if (spatstat.geom::area(own) < (1 - 1e-6) * largest) {
      warn_user("The patterns have different windows, so they are compared on the intersection.")
    }
  }
  if (is.null(own) || is.null(window)) own %||% window else intersection(own, window, arg, "window")
}

default_window <- function(sets, layers, arg, crs, source) {
  if (any(vapply(layers, is_gridded, logical(1)))) {
    return(repeated("window", list(layers, crs, source), {
      tell_user("No `window` was given, so it is the covariate's non-missing area.")
      shared_frame(layers, crs, source)
    }))
  }
  xy <- do.call(rbind, lapply(sets, `[[`, "xy"))
  check_enough_events(nrow(xy), arg, 2)
  if (is_geographic(crs)) xy[, 1] <- compact_longitudes(xy[, 1])
  ranges <- apply(xy, 2, range, finite = TRUE)
  if (any(ranges[1, ] == ranges[2, ])) {
    stop_input(arg, "has its events on a line, so they define no window.", "Give `window`.")
  }
  tell_user("No `window` was given, so it is the events' bounding rectangle.")
  notice_strays(xy, arg)
  # Longitudes that were moved by a turn differ from their own by rounding.
  margin <- if (is_geographic(crs)) c(-1e-10, 1e-10) else 0
  spatstat.geom::owin(ranges[, 1] + margin, ranges[, 2])
}

# One mistyped coordinate can make the rectangle of the events mostly empty.
notice_strays <- function(xy, arg) {
  few <- ceiling(nrow(xy) / 200)
  for (k in seq_len(2 * (nrow(xy) >= 20))) {
    values <- sort(xy[, k])
    core <- values[c(few + 1, length(values) - few)]
    if (diff(range(values)) > 10 * diff(core) && diff(core) > 0) {
      far <- signif(values[which.max(abs(values - mean(core)))], 7)
      warn_user(
        paste0(
          "`{arg}` has an event at {c('x', 'y')[k]} = ", far, ", far from nearly all the others."
        ),
        "If that is a mistake, correct it or give a `window`."
      )
    }
  }
}

# The points inside the window as a ppp, and which input rows they are.
place_points <- function(points, window, arg, repeats = arg != "baseline") {
  X <- list(x = points$xy[, 1], y = points$xy[, 2], kept = points$kept)
  boxed <- window$type == "rectangle" && all_within(X$x, window$xrange[2], window$xrange[1]) &&
    all_within(X$y, window$yrange[2], window$yrange[1])
  if (!boxed) X <- lapply(X, `[`, inside_window(points, window, arg))
  if (repeats) {
    places <- list(x = parted_by_type(X$x, points$types[X$kept]), y = X$y)
    warn_duplicates(rust(rs_count_repeats, places, threads = 1), arg)
  }
  list(X = new_ppp(X$x, X$y, window), kept = X$kept)
}

# A projected edge is a chain of chords, which pass just inside events that lie on the true edge.
on_boundary <- function(x, y, window) {
  near <- is.finite(x + y) & window$type == "polygonal"
  if (any(near)) {
    edges <- spatstat.geom::edges(window)
    frame <- spatstat.geom::owin(range(x[near], window$xrange), range(y[near], window$yrange))
    gaps <- spatstat.geom::nncross(new_ppp(x[near], y[near], frame), edges, what = "dist")
    near[near] <- gaps < 3e-6 * spatstat.geom::diameter(spatstat.geom::Frame(window))
  }
  near
}

warn_duplicates <- function(count, arg) {
  if (count > 0) {
    warn_user(
      "`{arg}` has {count} duplicated event{?s}, which {?is/are} kept.",
      "The tests read repeated records as clustering."
    )
  }
}

new_ppp <- function(x, y, window) spatstat.geom::ppp(x, y, window = window, check = FALSE)

# For functions that need the events in their window, but no pixels.
plane_pattern <- function(X, window, crs = NULL) {
  points <- read_points(X, "X")
  check_enough_events(nrow(points$xy), least = 2)
  region <- study_region(list(points), window, list(), "X", crs)
  placed <- place_points(region$points[[1]], region$window, "X")
  note_window(region)
  note_picture(region, NULL, list(placed$kept))
  placed$X
}

# Longitude and latitude of no stated system are WGS 84.
pattern_crs <- function(sets) {
  degrees <- vapply(sets, function(set) isTRUE(set$degrees), logical(1))
  unlist(lapply(sets, `[[`, "crs"), use.names = FALSE)[1] %||% if (any(degrees)) wgs84
}

# The user's window in its own coordinates, and their system. One that states none is in that of
# the rest of the data or, if it then holds more of the events, in theirs.
given_window <- function(window, sets, source) {
  xy <- utils::head(sets[[1]]$xy, 1000)
  own <- points_crs(sets[[1]], source)
  read <- function(crs) {
    region <- own_window(window, "window", crs)
    events <- tryCatch(project(xy, own, crs, "X"), ppgof_error = function(e) xy[0, ])
    events <- events[is.finite(rowSums(events)), , drop = FALSE]
    if (is_geographic(crs)) region <- across_meridian(region, events)
    inside <- function() sum(spatstat.geom::inside.owin(events[, 1], events[, 2], region))
    list(window = region, crs = crs, inside = inside)
  }
  given <- read(crs_of(window) %||% source)
  if (is.null(crs_of(window)) && !identical(own, source) && given$inside() == 0) {
    theirs <- read(own)
    if (theirs$inside() > 0) given <- theirs
  }
  if (is.numeric(window) && is.null(names(window))) notice_box_order(window, xy)
  given
}

# sf lists a box as xmin, ymin, xmax, ymax, which can also pass for our order.
notice_box_order <- function(box, xy) {
  holds <- nrow(xy) > 0 &&
    all(xy[, 1] >= box[1], xy[, 1] <= box[3], xy[, 2] >= box[2], xy[, 2] <= box[4])
  if (holds && (box[3] - box[1]) * (box[4] - box[2]) < 0.05 * diff(box[1:2]) * diff(box[3:4])) {
    warn_user(
      "`window` is read in the order xmin, xmax, ymin, ymax, but fits the events in another.",
      "Give its four numbers names."
    )
  }
}

# Gives a set its system. Plain x and y that look like degrees are so, if only then do they lie
# in a projected region, and not all in one spot of it.
with_known_crs <- function(points, arg, source, given, layers) {
  unstated <- is.null(points$crs) && !isTRUE(points$degrees)
  points$crs <- points_crs(points, source)
  unstated <- unstated && identical(points$crs, source)
  scale <- points[["metres"]] / crs_metres(points$crs)
  if (isTRUE(scale != 1)) {
    tell_user(
      "The coordinates of `{arg}` are in km, and are converted to the unit of their system."
    )
    points$xy <- scale * points$xy
  }
  if (all(unstated, !is.null(given), !identical(given$crs, source))) {
    if (any(spatstat.geom::inside.owin(points$xy[, 1], points$xy[, 2], given$window))) {
      return(replace(points, "crs", list(given$crs)))
    }
    given$window <- carried_window(given$window, given$crs, source, "window")
  }
  frame <- given$window %||% Find(is_gridded, layers)
  if (unstated && fits_only_as_degrees(points$xy, frame, source)) {
    warn_user(
      "`{arg}` states no reference system, and is taken as longitude and latitude in WGS 84.",
      "State one with `as_pattern(x, crs = )`."
    )
    points$crs <- wgs84
  }
  if (unstated && is_geographic(source)) check_may_be_degrees(points$xy, arg)
  points
}

check_may_be_degrees <- function(xy, arg) {
  if (isTRUE(mean(is_impossible(xy)) > 0.5)) {
    extent <- extent_text(list(xrange = range(xy[, 1]), yrange = range(xy[, 2])))
    stop_input(
      arg, paste0("(", extent, ") does not overlap the other data, which are in degrees."),
      "State the projected system that its coordinates are in, with `crs` in `as_pattern()`."
    )
  }
}

# Points that span the region, in the system `source`.
region_extent <- function(given, sets, layers, source) {
  own <- Find(function(set) !is.null(set$window), sets)
  window <- if (!is.null(given %||% own)) {
    carried_window((given %||% own)$window, (given %||% own)$crs, source, "window")
  } else {
    shared_frame(layers, source, source)
  }
  if (is.null(window)) {
    xy <- do.call(rbind, lapply(sets, function(set) project(set$xy, set$crs, source, "X")))
    return(if (is_geographic(source)) cbind(compact_longitudes(xy[, 1]), xy[, 2]) else xy)
  }
  if (!is_geographic(source)) {
    return(frame_points(window))
  }
  frame_points(list(xrange = window$xrange, yrange = pmin(pmax(window$yrange, -90), 90)), 25)
}

carried_points <- function(points, arg, crs, window_crs) {
  points$bent <- !identical(window_crs %||% points$crs %||% crs, crs)
  if (!is.null(points$window)) points$window <- carried_window(points$window, points$crs, crs, arg)
  points$as_given <- points$xy[seq_len(min(nrow(points$xy), 1000)), , drop = FALSE]
  points$xy <- project(points$xy, points$crs, crs, arg)
  points
}

fits_only_as_degrees <- function(xy, frame, crs) {
  if (any(is.null(crs), is_geographic(crs), is.null(frame), nrow(xy) == 0) || !like_degrees(xy)) {
    return(FALSE)
  }
  inside <- function(xy) any(spatstat.geom::inside.owin(xy[, 1], xy[, 2], layer_frame(frame)))
  moved <- tryCatch(project(xy, wgs84, crs, "X"), ppgof_error = function(e) xy)
  spot <- diff(range(xy[, 1])) < 1e-3 * diff(frame$xrange)
  (spot || !inside(xy)) && !identical(moved, xy) &&
    inside(moved[is.finite(rowSums(moved)), , drop = FALSE])
}

inside_window <- function(points, window, arg) {
  within <- function(xy) {
    inside <- is.finite(xy[, 1]) & is.finite(xy[, 2])
    replace(inside, inside, spatstat.geom::inside.owin(xy[inside, 1], xy[inside, 2], window))
  }
  xy <- points$xy
  inside <- within(xy)
  if (isTRUE(points$bent)) inside[!inside] <- on_boundary(xy[!inside, 1], xy[!inside, 2], window)
  doubted <- !isTRUE(points[["may_miss"]])
  if (doubted && isTRUE(mean(inside) < 0.5)) {
    swapped <- points$as_given[, 2:1, drop = FALSE]
    swapped <- held_back(project(swapped, points$crs, crs_of(window), arg))$value
    if (length(swapped) > 0 && mean(within(swapped)) > 0.9) notice_swap(any(inside), arg)
  }
  if (doubted && length(inside) > 0 && !any(inside)) {
    events <- list(xrange = range(xy[, 1], finite = TRUE), yrange = range(xy[, 2], finite = TRUE))
    stop_no_overlap(events, window, arg, "the window")
  }
  if (!all(inside)) warn_user("Dropped {sum(!inside)} event{?s} of `{arg}` outside the window.")
  note_rows(points, points$kept[!inside], "outside the window")
  inside
}

notice_swap <- function(some_inside, arg) {
  advice <- "Exchange the two columns' contents, or their names."
  if (!some_inside) {
    stop_input(arg, "does not overlap the window, but would if x and y were swapped.", advice)
  }
  warn_user(
    "Most of `{arg}` lies outside the window, but would not if x and y were swapped.", advice
  )
}
