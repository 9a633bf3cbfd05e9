package fold

import (
	"testing"

	"golang.org/x/text/unicode/norm"
)

func TestText(t *testing.T) {
	for text, want := range map[string]string{
		"Sébastien Müller, Nguyễn": "Sebastien Muller, Nguyen", "Straße Ærø Łódź Þór Đà İı": "Strasse AEro Lodz THor Da Ii",
		"O’A OʼB O´C Hawaiʻi O＇D": "O'A O'B O'C Hawai'i O'D", "ﬁeld œuf ĳ ＣＯ₂ m² µm": "field oeuf ij CO2 m2 μm",
		"sea‐ice\u00a0tem\u00adper": "sea-ice temper", "Owl™ 5°C": "Owl™ 5°C", "Ελλάδας": "Ελλαδασ",
		"ёлка мой Київ во́да": "елка мой Київ вода", "שָׁלוֹם مُحَمَّد": "שלום محمد", "ｶﾞｽ がか": "ガス がか",
		"한강 हिंदी ข้อมูล ទឹក ရေ": "한강 हिंदी ข้อมูล ទឹក ရေ",
	} {
		for _, form := range []string{text, norm.NFD.String(text), want} {
			if got := Text(form); got != want {
				t.Errorf("%+q is folded to %q, want %q", form, got, want)
			}
		}
	}
}

func TestNoCharacterGrowsBeyondTheBound(t *testing.T) {
	for r := range rune(0x20000) {
		if text := string(r); len(Text(text)) > 4*len(text) {
			t.Errorf("%U is folded to %q", r, Text(text))
		}
	}
}
