events <- data.frame(x = c(1.5, 2.25, 7, 4), y = c(3, 8.5, 6, 1))

rows <- function(sep = ",") paste(events$x, events$y, letters[1:4], sep = sep)

csv <- function(lines, mark = FALSE, ending = "\n", env = parent.frame()) {
  path <- withr::local_tempfile(.local_envir = env)
  writeBin(
    c(if (mark) as.raw(c(0xef, 0xbb, 0xbf)), charToRaw(paste0(lines, ending, collapse = ""))), path
  )
  path
}

readers <- list(
  utils::read.csv, function(path) utils::read.csv(path, check.names = FALSE),
  function(path) utils::read.csv(path, stringsAsFactors = TRUE, encoding = "latin1"),
  if (requireNamespace("readr", quietly = TRUE)) {
    function(path) readr::read_csv(path, show_col_types = FALSE)
  }
)

read_events <- function(table) coords(quietly(as_pattern(table, c(0, 10, 0, 10))))

test_that("untidy files give the clean result, from every reader", {
  files <- c(
    csv(c("x,y,cause", rows()), mark = TRUE), csv(c(" X , Y ,Fire cause", rows()), ending = "\r\n"),
    csv(c("x,y,cause", ",,", rows(), "", ",,")), csv(c("X coord,Y coord,cause", rows())),
    csv(c("\"\",\"x\",\"y\",\"cause\"", paste0(1:4, ",", rows()))),
    csv(c("Lon,Lat,cause", rows()), mark = TRUE)
  )
  for (read in Filter(is.function, readers)) {
    for (path in files) expect_equal(read_events(quietly(read(path))), events)
  }
  for (path in files) {
    expect_equal(read_events(withr::with_locale(c(LC_CTYPE = "C"), utils::read.csv(path))), events)
  }
})

test_that("a European file works with read.csv2, and read.csv is told why not", {
  path <- csv(c("x;y;cause", chartr(".", ",", rows(";"))))
  expect_equal(read_events(utils::read.csv2(path)), events)
  expect_refusal(read_events(utils::read.csv(csv(c("x;y;cause", rows(";"))))), "read.csv2")
  expect_refusal(read_events(utils::read.csv(path, sep = ";")), "column \"x\".*decimal commas")
  expect_equal(read_events(utils::read.csv2(csv(c("x;y;cause", rows(";"))))), events)
})

test_that("doubtful columns are an error until they are named", {
  table <- cbind(events, lon = 1:4, lat = 4:1, cause = c("a", "b"))
  expect_refusal(as_pattern(table), "several columns")
  X <- as_pattern(table, c(0, 10, 0, 10), coords = c("x", "y"), marks = "cause")
  expect_equal(as.data.frame(X), cbind(events, marks = factor(table$cause)))
  expect_refusal(as_pattern(data.frame(a = 1:3, b = 1:3)), "no coordinate columns")
  expect_refusal(as_pattern(data.frame(x = c("1", "c. 2"), y = 1:2)), "\"c. 2\", in row 2")
})

test_that("spaces around a label make no new group, and a change of case is pointed out", {
  table <- as.data.frame(toy()$X)[1:40, ]
  sizes <- function(labels) {
    compare_patterns(cbind(table, labels), window = Window(toy()$X), nsim = 1)$sizes
  }
  expect_equal(sizes(c("a", " a", "b\u00a0", "a ")), c(a = 30, b = 10))
  expect_caution(expect_equal(sizes(c("a", "b", "b", " ")), c(a = 10, b = 20)), "10 events")
  expect_caution(sizes(c("human", "Human")), "only in case")
})

test_that("among decimal commas, dots before three digits mark thousands", {
  columns <- list(x = c("0,5", "0,25"), count = c("1.045", "523"), size = c("1.5", "2.125"))
  expect_warning(typed <- typed_columns(columns, "X", ";"), "dots in .count. mark thousands")
  expect_equal(typed, list(x = c(0.5, 0.25), count = c(1045, 523), size = c(1.5, 2.125)))
})
