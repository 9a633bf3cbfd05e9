package lucene

import "slices"

// These functions combine queries, and leave out the nil that a stop word gives.

func boost(q Query, factor float32) Query {
	if q == nil {
		return nil
	}
	return Boost{Query: q, Factor: factor}
}

func anyOf(parts ...Query) Query {
	if parts = withoutNil(parts); len(parts) < 2 {
		return first(parts)
	}
	return &Boolean{Should: parts}
}

func allOf(parts ...Query) Query {
	if parts = withoutNil(parts); len(parts) < 2 {
		return first(parts)
	}
	return &Boolean{Must: parts}
}

func withoutNil(parts []Query) []Query {
	return slices.DeleteFunc(parts, func(q Query) bool { return q == nil })
}

func first(parts []Query) Query {
	if len(parts) == 0 {
		return nil
	}
	return parts[0]
}
