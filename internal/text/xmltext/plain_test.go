package xmltext

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
)

func spell(r *Reader) (string, error) {
	var out strings.Builder
	for {
		t, err := r.next()
		if errors.Is(err, io.EOF) {
			return out.String(), nil
		} else if err != nil {
			return "", err
		}
		fmt.Fprintf(&out, "%d %s %q", t.kind, t.start.Name.Local, t.text)
		for _, attr := range t.start.Attr {
			fmt.Fprintf(&out, " %t %s=%q", attr.Name.Space == "", attr.Name.Local, attr.Value)
		}
	}
}

func FuzzPlainTokensAgreeWithEncodingXML(f *testing.F) {
	for _, seed := range []string{declaration + "\n<a:b xmlns:a=\"x\" c=\"d\"><e>f</e><g/></a:b>\n", `<a b="c"d="e"/>`, `<a></b>`, `<a:/>`, `<a xmlns:p="" p:b="c"/>`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		tokens := plainTokens(text)
		if tokens == nil {
			return
		}
		ours, _ := spell(&Reader{tokens: tokens})
		if theirs, err := spell(&Reader{decoder: xml.NewDecoder(strings.NewReader(text))}); err != nil || ours != theirs {
			t.Fatalf("read as\n%s\nnot\n%s\n%v", ours, theirs, err)
		}
	})
}
