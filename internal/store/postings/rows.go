package postings

// Rows holds each of a segment's documents' values.
type Rows[T int64 | uint32] struct {
	// starts is nil if every document has one value, or none has any.
	starts []uint32
	values []T
}

// Of returns one document's.
func (r *Rows[T]) Of(doc uint32) []T {
	switch {
	case r.starts != nil:
		return r.values[r.starts[doc]:r.starts[doc+1]]
	case r.values != nil:
		return r.values[doc : doc+1]
	}
	return nil
}

// Bytes returns the memory that the rows take.
func (r *Rows[T]) Bytes() int { return len(asBytes(r.starts)) + len(asBytes(r.values)) }

// Arrange sorts values by their documents, and otherwise keeps their order.
func Arrange[T int64 | uint32](size int, docs []uint32, values []T) Rows[T] {
	if len(values) == 0 {
		return Rows[T]{}
	}
	starts, single := make([]uint32, size+2), len(docs) == size
	for _, doc := range docs {
		starts[doc+2]++
		single = single && starts[doc+2] == 1
	}
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	r := Rows[T]{starts: starts[:size+1], values: make([]T, len(values))}
	for i, doc := range docs {
		r.values[starts[doc+1]] = values[i]
		starts[doc+1]++
	}
	if single {
		r.starts = nil
	}
	return r
}
