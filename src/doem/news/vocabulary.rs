//! The words by which a line shows what it is, in the main European and Asian languages.

use std::sync::OnceLock;

use crate::oem::HashSet;

/// Words in lower case, parted by spaces. One that ends in `*` is a stem. One in a script that is written without
/// spaces is found anywhere in a run of letters.
pub(super) struct Words {
    list: &'static str,
    sorted: OnceLock<Sorted>,
}

#[derive(Default)]
struct Sorted {
    whole: HashSet<&'static str>,
    stems: HashSet<&'static str>,
    longest_stem: usize,
    unspaced: Vec<&'static str>,
}

/// Thai, and the scripts of China, Japan and Korea.
pub(super) fn is_unspaced(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{e7f}' | '\u{3040}'..='\u{9fff}' | '\u{ac00}'..='\u{d7af}')
}

impl Sorted {
    fn of(list: &'static str) -> Sorted {
        let mut sorted = Sorted::default();
        for known in list.split_ascii_whitespace() {
            if let Some(stem) = known.strip_suffix('*') {
                sorted.stems.insert(stem);
                sorted.longest_stem = sorted.longest_stem.max(stem.len());
                continue;
            }
            sorted.whole.insert(known);
            if known.starts_with(is_unspaced) {
                sorted.unspaced.push(known);
            }
        }
        sorted
    }
}

impl Words {
    const fn new(list: &'static str) -> Words {
        Words { list, sorted: OnceLock::new() }
    }

    fn sorted(&self) -> &Sorted {
        self.sorted.get_or_init(|| Sorted::of(self.list))
    }

    pub fn has(&self, word: &str) -> bool {
        let Sorted { whole, stems, longest_stem, unspaced } = self.sorted();
        let mut starts = (1..=word.len().min(*longest_stem)).filter_map(|length| word.get(..length));
        if starts.any(|start| stems.contains(start)) {
            return true;
        }
        if word.contains(is_unspaced) {
            unspaced.iter().any(|known| word.contains(known))
        } else {
            whole.contains(word)
        }
    }

    /// Whether it is one of them exactly.
    pub fn is(&self, word: &str) -> bool {
        self.sorted().whole.contains(word)
    }
}

/// What readers do to a post, and is counted beside it.
pub(super) static REACTIONS: Words = Words::new(
    "comment comments reply replies view views like likes reads retweets reposts followers reactions
    kommentar kommentare kommentaren antwort antworten aufruf aufrufe ansichten zugriffe klicks
    commentaire commentaires réponse réponses vue vues réactions
    comentario comentarios comentário comentários respuesta respuestas resposta respostas vistas visualizaciones
    visualizações curtidas commento commenti risposta risposte visualizzazioni
    reactie reacties weergaven bekeken kommentarer kommenttia kommentti visningar visninger
    komentarz* wyświetle* odsłon* komentář* zobrazení komentar* hozzászólás comentarii vizualizări yorum görüntülenme
    комментари* коммент коментар* просмотр* перегляд* лайк* σχόλι* προβολές
    コメント 閲覧 回視聴 いいね 评论 評論 留言 阅读 閱讀 浏览 瀏覽 次观看 点赞 回复 댓글 조회 좋아요 ความคิดเห็น تعليق* تعليقات",
);

/// Counted beside a post too, but also what an election or a league exists to give.
pub(super) static SCORES: Words =
    Words::new("point points vote votes upvotes shares answer answers punkte stimmen puntos votos punti voti punten");

pub(super) static RESULTS: Words = Words::new(
    "result results hits treffer ergebnis ergebnisse suchergebnis* résultat résultats resultado resultados
    risultato risultati resultaat resultaten zoekresultaten träff träffar treff resultater tulosta
    wynik wyniki wyników výsledk* találat sonuç rezultate результат* αποτελέσματα 検索結果 件の結果 个结果 条结果 筆結果 검색결과",
);

/// As in "47 flats found" and "Showing 20 of 47".
pub(super) static FOUND: Words = Words::new(
    "found showing displaying gefunden trouvé* encontrad* mostrando trovat* gevonden hittade hittades fundet funnet
    znaleziono nalezeno bulundu найден* знайден* 見つかりました 找到",
);

pub(super) static OF: Words = Words::new("of von sur de di van av af z из");

/// Words that stand for a number, or scale one.
pub(super) static NONE: Words = Words::new("no kein keine aucun aucune sin sem nessun geen inga brak нет");
pub(super) static MAGNITUDES: Words = Words::new("k m mio mln mil tsd tys тыс млн new neue 万 千 件 개");

/// Says that a date is when the page was last written.
pub(super) static STAMPS: Words = Words::new(
    "updated update modified generated refreshed retrieved checked synced timestamp lastmod
    stand aktualisiert aktualisierung geändert änderung generiert jour actualisé* modifié* modification généré*
    actualizad* actualización atualizad* atualização modificad* modificación aggiornat* aggiornamento
    bijgewerkt gewijzigd uppdatera* opdateret oppdatert päivitetty aktualiz* zaktualizowan* frissítve güncelle*
    actualizat* обновлен* оновлен* ενημέρωση 更新 업데이트 수정 diperbarui تحديث",
);

/// Makes a date a promise or a rule.
pub(super) static FUTURE: Words = Words::new(
    "next effective until due deadline scheduled planned expected will expires nächste* gültig bis geplant* prochain*
    prévu* próxim* previst* prossim* volgende nästa neste næste następn* следующ* 次回 下次 予定 다음",
);

pub(super) static MONTHS: Words = Words::new(
    "jan* feb* mar march apr* may jun* jul* aug* sep* oct* nov* dec december jän* mär* mai okt* dez*
    fév* mars avr* juin juil* août déc* ene enero marzo abr* mayo ago agosto dic diciembre fev* março maio set setembro
    out outubro gen gennaio mag maggio giu giugno lug luglio settembre ott ottobre dicembre maart mrt mei maj des desember
    styczn* lutego marca kwietn* maja czerwc* lipca sierpn* wrześn* październ* listopad* grudn*
    ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
    янв* фев* март* апр* мая май июн* июл* авг* сент* окт* нояб* дек* 年 月 日 년 월 일",
);

/// The other words of a date or a time of day.
pub(super) static DATE_WORDS: Words = Words::new(
    "mon monday tue tues tuesday wed wednesday thu thur thurs thursday fri friday sat saturday sun sunday
    mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag
    lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado domingo
    lunedì martedì mercoledì giovedì venerdì sabato domenica maandag dinsdag woensdag donderdag vrijdag zaterdag zondag
    today yesterday heute gestern hier aujourd hui hoy ayer oggi ieri vandaag gisteren hoje ontem сегодня вчера
    am pm a p m st nd rd th er de at um à h uhr t z utc gmt cet cest bst est edt cst cdt mst mdt pst pdt 時 时 分 秒 시 분",
);

pub(super) static AGO: Words =
    Words::new("ago vor hace há atrás fa geleden sedan siden sitten temu před önce urmă назад тому πριν lalu 前 전");

/// Says that a length of time is running out.
pub(super) static RUNNING_OUT: Words = Words::new(
    "left remaining countdown noch verbleibend* reste restant* quedan faltan faltam restam mancano nog kvar igjen
    pozostał* końca осталось kaldı 残り あと 剩余 还剩 倒计时 남음",
);

/// These say so only together: "starts in 20h" is a countdown, and "starts 20h" a time of day.
pub(super) static ENDS: Words = Words::new(
    "ends ending starts begins expires closes endet beginnt termine finit commence expire termina acaba empieza scade
    finisce eindigt begint slutar",
);
pub(super) static IN: Words = Words::new("in dans en em tra fra over om");

/// As in "order within 3h 20m": a term if it has one unit, and a countdown if it has several.
pub(super) static WITHIN: Words = Words::new("within innerhalb binnen dans entro inom");

/// Says that a length of time is a figure in its own right.
pub(super) static LENGTHS: Words = Words::new(
    "wait* delay* late queue duration length delivery shipping ships lead battery runtime eta takes within after every record
    warte* verspätung dauer liefer* laufzeit akku* attente retard durée délai livraison autonomie espera retraso duración
    entrega attesa ritardo durata consegna wachttijd vertraging levertijd ожидани* задержк* 待ち 遅れ 等待",
);

/// In seconds.
pub(super) static UNITS: [(Words, u64); 7] = [
    (
        Words::new(
            "s sec secs second seconds sek sekunde sekunden seconde secondes seg segundos secondi seconden sekunder sekund сек секунд 秒 秒前 초",
        ),
        1,
    ),
    (
        Words::new(
            "m min mins minute minutes minuten minuto minutos minuti minuut minuter minutter minut minuty minuuttia dakika dk мин минут минуты минуту 分 分前 分钟 分钟前 분",
        ),
        60,
    ),
    (
        Words::new(
            "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore u uur tim timme timmar timer godz godzin godziny godzinę hodinami tuntia saat ч час часа часов 時間 時間前 小时 小时前 시간",
        ),
        3600,
    ),
    (
        Words::new(
            "d day days t tag tage tagen j jour jours día días dia dias g giorno giorni dag dagen dagar dager dage dzień dni dny päivää gün д дн день дня дней 日 日前 天 天前 일",
        ),
        86_400,
    ),
    (
        Words::new(
            "w wk wks week weeks woche wochen sem semaine semaines semana semanas settimana settimane weken veckor tydzień tygodnie hafta нед недели неделю 週間前 周前 주",
        ),
        7 * 86_400,
    ),
    (
        Words::new(
            "mo month months monat monate monaten mois mes mês meses mese mesi maand maanden månader miesiące miesięcy месяц месяца месяцев ヶ月前 个月前 개월",
        ),
        30 * 86_400,
    ),
    (
        Words::new(
            "y yr yrs year years jahr jahre jahren an ans año años ano anos anno anni jaar år lata lat год года лет 年前",
        ),
        365 * 86_400,
    ),
];

/// Says how something stands: whether it works, is open, or can be had.
pub(super) static STATES: Words = Words::new(
    "open opened reopen* closed closure* shut cancel* suspend* delay* running operat* outage* down offline online disrupt*
    degraded maintenance incident* restrict* available unavailable availability stock sold full vacan* warning* alert*
    evacuat* resolved pending approved rejected withdrawn completed ongoing current past active inactive upcoming status
    no not none cannot
    offen* geöffnet geschlossen* gesperrt* sperrung* abgesagt ausfall fällt störung* verspät* betrieb verfügbar* lieferbar
    ausverkauft ausgebucht frei freie warnung* laufend* abgeschlossen* nicht kein*
    ouvert* fermé* annulé* suspendu* perturb* interrompu* panne disponib* indisponib* épuisé* complet rupture alerte* cours
    terminé* pas aucun* abiert* cerrad* agotad* retras* interrump* avería aviso* abert* fechad* esgotad* não nenhum*
    apert* chius* annullat* sospes* esaurit* guasto allerta non nessun* geopend gesloten geannuleerd storing* beschikbaar
    voorraad uitverkocht niet geen öppe* stäng* inställ* slutsål* inte inga åben åpen lukket stengt ikke avoinna suljettu ei
    otwart* zamknię* odwołan* dostępn* niedostępn* awari* nie brak otevřen* uzavřen* açık kapalı iptal yok
    открыт* закрыт* отмен* доступ* недоступ* наличи* не нет
    営業 休業 運休 運転 運行 中止 遅延 在庫 完売 満席 障害 通行止 警報 ません 开放 关闭 取消 暂停 正常 售罄 有货 缺货 故障 운행 중단 품절 마감 휴무",
);
