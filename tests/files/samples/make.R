# Writes the sample files with R itself, so that they do not come from the libraries that read them.
# Run in this folder; needs the packages haven and bit64. The four schools are made up.
schools <- data.frame(
  id = c("00123", "04567", "10001", "00042"),
  name = c("Sévigné", "None", "Oak, Upper", "Elm"),
  pupils = c(1234L, 56L, 789L, 12000L),
  score = c(12.5, NA, -0.25, 1000.75),
  arm = factor(c("control", "treatment", "control", "treatment"))
)
other <- data.frame(day = as.Date(c("2020-01-31", NA)), row.names = c("first", "second"))
saveRDS(schools, "schools.rds")
save(schools, file = "schools.rda", compress = "xz")
save(schools, other, file = "two.rda", compress = "bzip2")
saveRDS(1:3, "vector.rds")
haven::write_dta(schools, "schools.dta")
haven::write_sav(schools, "schools.sav")

# Columns of many classes, saved beside objects that are not tables.
odd <- data.frame(row = 1:3)
odd$grade <- factor(c("low", "high", "low"), c("low", "high"), ordered = TRUE)
odd$with_na <- addNA(factor(c("a", NA, "b")))
odd$ranged <- haven::labelled_spss(c(5, 998, 7), c(Skipped = 998), na_range = c(990, 999))
odd$worded <- haven::labelled(c("m", "f", "m"), c(Male = "m", Female = "f"))
odd$long <- bit64::as.integer64(c("9007199254740993", NA, "1"))
odd$summer <- as.POSIXct(c("2024-07-01 09:00", NA, "2024-01-01 09:00"), tz = "Europe/Warsaw")
odd$wait <- as.difftime(c(1, 2, 3), units = "weeks")
odd$flag <- c(TRUE, NA, FALSE)
odd$pair <- matrix(1:6, 3)
odd$lists <- list(1, "a", 1:2)
odd$nested <- data.frame(x = 1:3)
odd$money <- structure(c(150, 250, 0), class = "cents")
model <- lm(dist ~ speed, head(cars))
place <- new.env()
setClass("Thing", representation(x = "numeric"))
thing <- new("Thing", x = 1)
save(model, place, thing, odd, file = "odd.rda")
saveRDS(schools[c(4, 2), ], "subset.rds")
polish <- data.frame(town = iconv("Łódź", "UTF-8", "cp1250"))
saveRDS(polish, "cp1250.rds")
