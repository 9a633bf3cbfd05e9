package scimeta

import (
	"cmp"
	"slices"
	"strings"
)

// A path is local names joined by slashes, where * is any one element and ** any number.

// find returns the elements at the end of each path in turn.
func (e *element) find(paths ...string) (found []*element) {
	for _, path := range paths {
		e.walk(path, func(match *element) bool {
			found = append(found, match)
			return len(found) < maxFound
		})
	}
	return found
}

func (e *element) walk(path string, yield func(*element) bool) (more bool) {
	if path == "" {
		return yield(e)
	}
	step, rest, _ := strings.Cut(path, "/")
	if step == "**" && !e.walk(rest, yield) {
		return false
	}
	for _, child := range e.children {
		switch step {
		case "**":
			more = child.walk(path, yield)
		case "*", child.name:
			more = child.walk(rest, yield)
		default:
			continue
		}
		if !more {
			return false
		}
	}
	return true
}

// first returns the first text that a path finds, trying them in turn.
func (e *element) first(paths ...string) (text string) {
	for _, path := range paths {
		e.walk(path, func(match *element) bool {
			text = match.String()
			return text == ""
		})
		if text != "" {
			break
		}
	}
	return text
}

// firstAttribute returns the first value of an attribute at or below the ends of some paths.
func (e *element) firstAttribute(name string, paths ...string) string {
	for _, path := range paths {
		for _, match := range e.find(path + "/**") {
			if value := match.attribute(name); value != "" {
				return value
			}
		}
	}
	return ""
}

func (e *element) texts(paths ...string) []string { return each(e.find(paths...), (*element).String) }

// fitting stops at maxText, since elements that nest would repeat their text.
func fitting(elements []*element) []*element {
	size := 0
	for i, e := range elements {
		if size += e.to - e.from; size > maxText {
			return elements[:i]
		}
	}
	return elements
}

// each reads the elements that fit.
func each[T any](elements []*element, read func(*element) T) (values []T) {
	for _, e := range fitting(elements) {
		values = append(values, read(e))
	}
	return values
}

// those keeps the elements that are wanted.
func those(elements []*element, wanted func(*element) bool) []*element {
	return slices.DeleteFunc(slices.Clone(elements), func(e *element) bool { return !wanted(e) })
}

// withAttribute keeps the elements in which an attribute has some value.
func withAttribute(elements []*element, name, value string) []*element {
	return those(elements, func(e *element) bool { return strings.EqualFold(e.attribute(name), value) })
}

// firstText returns the text of the first element that has any.
func firstText(elements []*element) string { return cmp.Or(each(elements, (*element).String)...) }
