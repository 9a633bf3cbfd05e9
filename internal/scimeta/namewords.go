package scimeta

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// This file says what kind of word a word in a name is.

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

var (
	// organisationWords leave out those that are common family names, such as Park, Church and Bank.
	organisationWords = wordSet(`academy administration agence agencia agency alliance archive archives association authority
		board bureau campus catchment center centers centre centres centro centrum city clinic club collaboration collection
		college commission committee community company consejo conservancy conservation consortium consulting contributors
		cooperative corporation council county data department departamento dept developers directorate district division école
		ecology environment environmental escuela experiment facility faculty federal federation fisheries for foundation
		fondation fundação fundación fund garden gardens geological government group groupe herbarium hochschule hospital
		initiative institution international lab labs library limited management ministère ministerio ministry mission
		monitoring musée museo museum national nacional nationale natural network observatoire observatory oceans of office
		organisation organization partners partnership polytechnic politecnico program programme project repository research
		reserve resources school science sciences service services società société society solutions staff state station
		stiftung survey system systems team technologies technology the trust union unit univ volunteers wildlife zoo`)
	// organisationStems begin or end the words for an organisation in many languages.
	organisationStems = strings.Fields(`universi univerz uniwersy univerzit институт университет institu istitut laborat
		zentrum gesellschaft anstalt bundesamt landesamt yliopisto 大学 大學 学院 學院 研究 中心 学会 协会 協会 公司 会社 機構 实验室
		博物館 博物馆 委员会 委員会 대학 연구 센터 재단 학회 มหาวิทยาลัย جامعة`)
	legalForms = wordSet("inc ltd llc llp plc gmbh co corp pty")
	// rareFamilyNames are among the organisationWords.
	rareFamilyNames = wordSet("board garden service staff")

	// particles belong to the family name that follows them. The doubtful ones are also given names or initials.
	particles = wordSet(`af al ap av ben bin bint binti da dal das de degli dei del dela della delle den der des di do dos du el
		ibn la las le los mac mc mhic ní nic o ó op san santa st st. saint te ten ter ua uí van vanden vander vom von zu zum zur
		abu 't d' o' d’ o’ بن`)
	doubtfulParticles = wordSet("al ben bin da das del di do el la le mac nic o san santa te van")
	// kinWords follow a family name in Portuguese, and belong to it.
	kinWords = wordSet("filho neto sobrinho júnior")
	// shortFamilyNames are no initials when they are written in capitals.
	shortFamilyNames = wordSet("an do du fu gu he ho hu ji ko le li lo lu ma ng ni oh qi qu su vo vu wu xi xu ye yi yu")

	titles = wordSet("dr dra dr.-ing dr-ing dipl.-ing doctor prof professor assoc mr mrs ms mx miss mme mlle sir dame rev capt dott dott.ssa")
	// exactTitles count only as they are written here. The small ones follow a German doctor's, as in "Dr. rer. nat.".
	exactTitles = wordSet("Drs. Ing. Ir. Mag. rer. nat. med. phil. habil. techn. agr. sc. ing.")
	// Degrees are written without their full stops. Those that may also be initials or a name count only after a full name.
	sureDegrees     = wordSet("phd dphil msc bsc dsc scd mphil edd drph pharmd psyd esq")
	doubtfulDegrees = wordSet(`MD MA MS BA BS JD RN PE MPH MBA DVM DDS MBBS FRS FRSC FRSE CPA OBE MBE CBE MEng BEng MRes MLIS
		MSW MFA MPA MPP MSN BSN MEd BEd LLM LLB PEng CEng DEng MASc MSci MBChB FRCP`)
	// roles are what stands in brackets after a name and is no affiliation.
	roles = wordSet(`ed eds editor editors author pi copi lead contact comp compiler candidate student
		correspondingauthor hehim sheher theythem`)
)

func isOrganisation(text string) bool {
	for word := range strings.FieldsSeq(strings.ToLower(text)) {
		if strings.Contains(word, "{") {
			continue
		}
		hasStem := func(stem string) bool { return strings.Contains(word, stem) }
		if strings.ContainsAny(word, "0123456789") && !isSuffix(word, true) || slices.ContainsFunc(organisationStems, hasStem) {
			return true
		}
		for part := range strings.FieldsFuncSeq(word, func(r rune) bool { return !unicode.IsLetter(r) }) {
			if organisationWords[part] || legalForms[part] && part != "co" {
				return true
			}
		}
	}
	return false
}

// isSuffix takes a word that may also be initials only if it follows a full name.
func isSuffix(word string, afterFullName bool) bool {
	switch word {
	case "Jr", "jr", "Jr.", "jr.", "JR.", "Sr", "sr", "Sr.", "sr.", "SR.", "Jnr", "Jnr.", "Snr", "Snr.", "2nd", "3rd", "4th":
		return true
	case "JR", "SR", "II", "III", "IV", "iii", "Junior", "Senior":
		return afterFullName
	}
	return false
}

func isDegree(word string, afterFullName bool) bool {
	word = strings.ReplaceAll(word, ".", "")
	return sureDegrees[strings.ToLower(word)] && word != "Edd" || afterFullName && doubtfulDegrees[word]
}

// isTitle takes the DR of "DR Example" for initials.
func isTitle(word string) bool {
	return exactTitles[word] || titles[strings.ToLower(strings.TrimSuffix(word, "."))] && (len(word) > 2 || !isCapitals(word))
}

// isCapitals reports whether a text has capital letters and no small ones.
func isCapitals(text string) bool {
	return strings.ContainsFunc(text, unicode.IsUpper) && !strings.ContainsFunc(text, unicode.IsLower)
}

var dottedInitials = regexp.MustCompile(`^(?:(?:\pL\pM*\.|\p{Lu}\p{Ll}\.)-?|\p{Lu}\pM*-)*(?:\p{Lu}\pM*|\pL\pM*\.)$`)

// isInitials reports whether a word is such as A, A.B. or J.-P., which can be nothing else.
func isInitials(word string) bool {
	isShortOrMarked := len(word) <= utf8.UTFMax || strings.ContainsAny(word, ".-")
	return isShortOrMarked && dottedInitials.MatchString(word) && norm.NFC.String(word) != "Ó"
}

// mayBeInitials also takes the AB of "Example AB", but not the LI of "Wei LI".
func mayBeInitials(word string) bool {
	letters := utf8.RuneCountInString(word)
	isShort := letters == 2 || letters == 3 && !strings.ContainsAny(word, "AEIOUY")
	return isInitials(word) || isShort && isCapitals(word) && !shortFamilyNames[strings.ToLower(word)] && !isParticle(word)
}

func isParticle(word string) bool { return particles[strings.ToLower(norm.NFC.String(word))] }

// isEastAsian reports whether a text is in a script whose names begin with the family name.
func isEastAsian(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return !unicode.In(r, unicode.Han, unicode.Hangul, unicode.Hiragana, unicode.Katakana) && !strings.ContainsRune(" ー・·", r)
	})
}

// countNames counts the words that are neither initials nor particles.
func countNames(words []string) (count int) {
	for _, word := range words {
		if !isInitials(word) && !isParticle(word) {
			count++
		}
	}
	return count
}
