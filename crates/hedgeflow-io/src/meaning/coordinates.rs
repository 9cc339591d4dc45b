//! A latitude or a longitude, as people write it.

/// From `-1.55`, `1,55 W`, `W1.55°` or `1°33'0"W`. A coordinate has no thousands, so either mark is the decimal one.
/// `letters` are those of the two hemispheres, the positive one first.
pub(super) fn degrees(text: &str, letters: [char; 2]) -> Option<f64> {
    let text = text.trim().to_uppercase().replace(',', ".").replace('−', "-");
    if let Ok(plain) = text.parse::<f64>() {
        return Some(plain).filter(|degrees| degrees.is_finite());
    }
    let marked = |mark: char| text.strip_prefix(mark).or(text.strip_suffix(mark));
    let (sign, rest) = match (marked(letters[0]), marked(letters[1]), text.strip_prefix('-')) {
        (Some(rest), ..) => (1.0, rest),
        (_, Some(rest), _) | (.., Some(rest)) => (-1.0, rest),
        _ => (1.0, &*text),
    };
    let parts =
        rest.split(['°', 'º', '\'', '"', '′', '″', '’', ':', ' ']).filter(|part| !part.is_empty());
    let is_unsigned = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let numbers: Vec<f64> =
        parts.map(|part| part.parse().ok().filter(|_| is_unsigned(part))).collect::<Option<_>>()?;
    let is_sound = (1..=3).contains(&numbers.len()) && numbers[1..].iter().all(|&part| part < 60.0);
    is_sound.then(|| sign * numbers.iter().rev().fold(0.0, |smaller, part| part + smaller / 60.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_usual_form_gives_its_degrees_and_no_other_does() {
        for text in ["-1.55", "-1,55", "1.55 W", "w1.55°", "1°33'0\"W", "-1° 33′", "−1.55°"]
        {
            assert!((degrees(text, ['E', 'W']).unwrap() + 1.55).abs() < 1e-12, "{text}");
        }
        assert_eq!(degrees("53.800 N", ['N', 'S']), Some(53.8));
        for text in ["", "1.55 N", "-1.55 W", "1°75'", "Leeds", "inf", "1.234.567"] {
            assert_eq!(degrees(text, ['E', 'W']), None, "{text}");
        }
    }
}
