package dataone

import (
	"reflect"
	"strconv"
	"unicode/utf8"
)

// AppendXML appends doc to buf as a UTF-8 document. Only the root element is
// in a namespace, as the schemas require.
func AppendXML(buf []byte, doc Document) []byte {
	name, namespace := doc.root()
	buf = append(buf, `<?xml version="1.0" encoding="UTF-8"?>`+"\n"...)
	if namespace != "" {
		name = "d1:" + name
	}
	return append(appendElement(buf, name, namespace, reflect.ValueOf(doc).Elem()), '\n')
}

// AppendV1XML appends m in the form that version 1 nodes read, which has no
// series identifier, media type or file name.
func AppendV1XML(buf []byte, m SystemMetadata) []byte { return AppendXML(buf, InVersion1(&m)) }

func appendElement(buf []byte, name, namespace string, v reflect.Value) []byte {
	switch v.Kind() {
	case reflect.Pointer:
		return appendElement(buf, name, "", v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			buf = appendElement(buf, name, "", v.Index(i))
		}
		return buf
	}
	buf = append(append(buf, '<'), name...)
	if namespace != "" {
		buf = append(append(append(buf, ` xmlns:d1="`...), namespace...), '"')
	}
	if v.Kind() == reflect.Struct {
		buf = appendFields(buf, v)
	} else {
		buf = appendScalar(append(buf, '>'), v)
	}
	return append(append(append(buf, "</"...), name...), '>')
}

func appendFields(buf []byte, v reflect.Value) []byte {
	s := shapeOf(v.Type())
	for _, f := range s.attrs {
		if value := v.FieldByIndex(f.index); !f.omitEmpty || !value.IsZero() {
			buf = append(append(append(buf, ' '), f.name...), `="`...)
			buf = append(appendScalar(buf, reflect.Indirect(value)), '"')
		}
	}
	buf = append(buf, '>')
	if s.text != nil {
		buf = appendScalar(buf, v.FieldByIndex(s.text.index))
	}
	for _, f := range s.elements {
		if value := v.FieldByIndex(f.index); !f.omitEmpty || !value.IsZero() {
			buf = appendElement(buf, f.name, "", value)
		}
	}
	return buf
}

func appendScalar(buf []byte, v reflect.Value) []byte {
	switch {
	case v.Kind() == reflect.String:
		return appendEscaped(buf, v.String())
	case v.Type() == timeType:
		return append(buf, Time(v.Int()).String()...)
	case v.CanInt():
		return strconv.AppendInt(buf, v.Int(), 10)
	case v.CanUint():
		return strconv.AppendUint(buf, v.Uint(), 10)
	default:
		return strconv.AppendBool(buf, v.Bool())
	}
}

// appendEscaped writes text that is safe in an element and in an attribute.
// Characters that XML cannot carry become U+FFFD.
func appendEscaped(buf []byte, s string) []byte {
	for _, r := range s {
		switch {
		case r == '<':
			buf = append(buf, "&lt;"...)
		case r == '>':
			buf = append(buf, "&gt;"...)
		case r == '&':
			buf = append(buf, "&amp;"...)
		case r == '"':
			buf = append(buf, "&quot;"...)
		case r >= ' ' && r < utf8.RuneSelf:
			buf = append(buf, byte(r))
		case r == '\t' || r == '\n' || r == '\r':
			buf = append(strconv.AppendInt(append(buf, "&#"...), int64(r), 10), ';')
		case r < ' ' || r == 0xfffe || r == 0xffff:
			buf = utf8.AppendRune(buf, utf8.RuneError)
		default:
			buf = utf8.AppendRune(buf, r)
		}
	}
	return buf
}
