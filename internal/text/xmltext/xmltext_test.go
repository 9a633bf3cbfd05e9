package xmltext

import (
	"encoding/xml"
	"strings"
	"testing"
)

func rootText(document string) (string, error) {
	r, _, err := Open([]byte(document))
	if err != nil {
		return "", err
	}
	text, err := r.Content(func(xml.StartElement) error { return r.Skip() })
	if err != nil {
		return "", err
	}
	return text, r.Close()
}

func TestWhatIsRead(t *testing.T) {
	for document, want := range map[string]string{
		"<a> one<!-- note --><b>other</b> &amp; <![CDATA[<two>]]></a><!-- note -->\r\n\x1a": "one & <two>",
		`<?xml version="1.0" encoding="ISO-8859-1"?><a>` + "\xc3\xa9</a>":                   "Ã©",
		strings.Repeat("<a>", maxDepth) + strings.Repeat("</a>", maxDepth):                  "",
	} {
		if got, err := rootText(document); got != want || err != nil {
			t.Errorf("%.60q: got %q and %v, want %q", document, got, err, want)
		}
	}
}

func TestWhatIsRefused(t *testing.T) {
	for _, c := range []struct{ document, cause string }{
		{" ", "empty"},
		{"{}", "is this XML"},
		{"<a/><a/>", "second root"},
		{"<a>", "unexpected EOF"},
		{"<!DOCTYPE a><a/>", "DOCTYPE"},
		{"<a><!DOCTYPE a></a>", "DOCTYPE"},
		{"<a>\xe9</a>", "declare its encoding"},
		{strings.Repeat("<a>", maxDepth+1), "nest more than"},
	} {
		if _, err := rootText(c.document); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%.60q: got %v, want %q", c.document, err, c.cause)
		}
	}
}
