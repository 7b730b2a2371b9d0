# What a raster's numbers mean: declared by the user, or suspected from the values.

# One setting for each layer, from one for all, one each, or some by name.
per_layer <- function(setting, layers, arg) {
  if (is.null(setting)) {
    return(vector("list", length(layers)))
  }
  if (!is.null(names(setting)) && length(layers) > 1) {
    unknown <- setdiff(names(setting), names(layers))
    if (length(unknown) > 0) {
      stop_input(arg, "names {.val {unknown}}, but the layers are {.val {names(layers)}}.")
    }
    return(as.list(setting)[names(layers)])
  }
  if (!length(setting) %in% c(1, length(layers))) {
    stop_input(arg, "must have one value, one for each layer, or the names of layers.")
  }
  rep_len(as.list(setting), length(layers))
}

declared_layer <- function(layer, categorical, period, nodata) {
  if (!is.null(nodata)) layer <- layer_without(layer, nodata)
  if (!is.null(categorical)) check_flag(categorical, "categorical")
  if (isTRUE(categorical)) layer <- mapped_layer(layer, function(values) factor(c(values)))
  if (!is.null(period)) {
    if (!identical(is.na(period), TRUE)) check_positive(period, "period")
    if (!is.na(period) && (isTRUE(categorical) || is.factor(as.list(layer)$v))) {
      stop_input("period", "does not apply to categories.")
    }
    attr(layer, "period") <- as.numeric(period)
  }
  layer
}

layer_without <- function(layer, nodata) {
  if (!is.numeric(nodata) && !all(is.na(nodata))) stop_input("nodata", "must be numbers.")
  label <- attr(layer, "label")
  codes <- if (is.null(label)) nodata else as.character(label(nodata))
  if (is.null(label)) notice_unused_codes(as.list(layer)$v, nodata)
  layer <- mapped_layer(layer, function(values) without_codes(values, codes))
  attr(layer, "declared") <- TRUE
  layer
}

notice_unused_codes <- function(values, codes) {
  labelled <- is.factor(values) && anyNA(suppressWarnings(as.numeric(levels(values))))
  if (labelled && !all(is.na(codes)) && !any(codes %in% levels(values))) {
    warn_user("`nodata` is not used on a layer whose categories have labels and no codes.")
  }
}

# A file holds its code in single precision, so a fraction or a huge one matches to that.
without_codes <- function(values, codes) {
  if (is.factor(values)) {
    return(factor(c(values), setdiff(levels(values), codes)))
  }
  for (code in codes[!is.na(codes)]) {
    slack <- if (abs(code) >= 1e15) 0.01 else if (code == round(code)) 0 else 1e-7
    values[which(values == code | abs(values - code) <= slack * abs(code))] <- NA
  }
  values
}

# Codes that files use for no data, and the gap to the other values, as a share of their range,
# that makes one suspect.
nodata_codes <- data.frame(
  code = c(
    -2147483648, -2147483647, -999999, -99999, -32768, -32767, -9999.9, -9999, -3000, -999.9, -999,
    -99.9, -128, -99, 255, 999, 999.9, 9999, 32767, 65535, 99999, 2147483647, 4294967295
  ),
  gap = c(rep(0.1, 8), 0.5, 0.2, 0.2, 0.5, 0.5, 0.5, 0.5, 1, 1, 0.5, 0.2, 0.2, 0.5, 0.1, 0.1)
)

# Warns of what looks like an undeclared code or angle, among a layer's `values` at the sites.
notice_meaning <- function(layer, values, name, grid) {
  if (!isTRUE(attr(layer, "declared"))) {
    code <- suspected_code(values)
    if (length(code) > 0) {
      warn_user(
        paste(
          "{.val {name}} has the {cli::qty(length(code))}value{?s} {as.character(code)}, which",
          "look{?s/} like a code for no data."
        ),
        paste(
          "Declare it with `as_covariate(x, nodata = {deparse1(code)})`, or use `nodata = NA`",
          "if it is real."
        )
      )
    }
  }
  period <- if (is.null(attr(layer, "period")) && is.numeric(values)) {
    suspected_period(values, name, grid)
  }
  if (length(period) > 0) {
    warn_user(
      "{.val {name}} looks like an angle, such as aspect, but its ends are taken as far apart.",
      "Use `as_covariate(x, period = {period})` if it is circular, or `period = NA` if not."
    )
  }
}

suspected_code <- function(values) {
  if (is.factor(values)) {
    codes <- nodata_codes$code[nodata_codes$code <= -999]
    return(utils::head(intersect(codes, levels(values)[tabulate(values) > 0]), 1))
  }
  for (end in c(min(values), max(values))) {
    known <- which(abs(end / nodata_codes$code - 1) < 1e-6)[1]
    rest <- if (!is.na(known)) values[values != end]
    if (length(rest) > 0 && max(rest) > min(rest)) {
      gap <- min(abs(range(rest) - end))
      if (gap > nodata_codes$gap[known] * diff(range(rest))) return(nodata_codes$code[known])
    }
    far <- if (is_like_code(end)) far_codes(values, end)
    if (length(far) > 0) return(far)
  }
}

# Satellite products put their codes near the ends of a byte or of two. Others use huge numbers.
is_like_code <- function(values) {
  size <- abs(values)
  between <- function(values, low, high) values >= low & values <= high & values == round(values)
  between(size, 1e15, .Machine$double.xmax) | between(values, 200, 255) |
    between(size, 32700, 32768) | between(values, 65500, 65535)
}

# A few such values at one `end`, if they lie about as far from all the others as those range.
far_codes <- function(values, end) {
  coded <- is_like_code(values) & (abs(values - end) <= 70 | abs(values) >= 1e15)
  codes <- sort(unique(values[coded]))
  rest <- values[!coded]
  varied <- length(unique(rest[evenly(length(rest), 1e4)])) >= 8
  if (varied && length(codes) <= 10 &&
    min(abs(outer(codes, range(rest), "-"))) > 0.9 * diff(range(rest))) {
    codes
  }
}

# An angle fills one turn, and has the name of one or jumps by a turn between neighbours.
suspected_period <- function(values, name, grid) {
  ends <- c(min(values), max(values))
  named <- grepl("aspect|azimuth|bearing|direction|wdir|orientation", name, ignore.case = TRUE)
  fills <- function(turn) {
    starts <- c(0, -turn / 2)
    within <- ends[1] >= starts - turn / 300 & ends[2] <= starts + turn * 1.0001
    any(within) && diff(ends) > (if (named) 0.6 else 0.9) * turn
  }
  turn <- Filter(fills, c(`360` = 360, `2 * pi` = 2 * pi))
  if (length(turn) > 0 && (named || jumps_by(turn, values, grid))) names(turn)
}

# With one bandwidth for the whole range, a long tail is smoothed badly and slowly.
notice_long_tails <- function(columns) {
  for (name in names(columns)) {
    values <- columns[[name]]
    some <- values[round(seq(1, length(values), length.out = min(length(values), 2003)))]
    bulk <- diff(stats::quantile(some, c(0.05, 0.95), names = FALSE))
    if (bulk > 0 && max(values) - min(values) > 100 * bulk && is.null(suspected_code(values))) {
      warn_user(
        "{.val {name}} has a very long tail, which one bandwidth smooths badly and slowly.",
        "Transform it, for example with `log()` or `log1p()`."
      )
    }
  }
}

jumps_by <- function(turn, values, grid) {
  sites <- unique(round(seq(1, length(values), length.out = min(length(values), 5e4))))
  steps <- function(sites) {
    before <- grid$pixels[sites] - 1
    beside <- function(dx, dy) {
      site_of(grid, before %/% grid$shape[2] + dx, before %% grid$shape[2] + dy)
    }
    abs(values[sites] - values[c(beside(1, 0), beside(0, 1))]) / turn
  }
  # Only a value near an end of the range can jump by most of a turn.
  far <- pmax(values[sites] - min(values), max(values) - values[sites]) > 0.849 * turn
  jumps <- sum(steps(sites[far]) > 0.85, na.rm = TRUE)
  jumps > 4 && jumps > 4 + 1.5 * sum(abs(steps(sites) - 0.5) < 0.075, na.rm = TRUE)
}
