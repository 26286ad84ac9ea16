import billing.models.customers
import billing.models.outbox
import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from decimal import Decimal
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='Account',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=40, unique=True)),
                ('name', models.CharField(max_length=200)),
                ('email', models.EmailField(blank=True, max_length=254, verbose_name='e-mail')),
                ('phone', models.CharField(blank=True, max_length=40)),
                ('address', models.CharField(blank=True, max_length=300, verbose_name='mailing address')),
                ('language', models.CharField(choices=[('en', 'English'), ('es', 'Español')], default='en', max_length=5)),
                ('paperless', models.BooleanField(default=False)),
                ('signup_code', models.CharField(default=billing.models.customers.new_signup_code, editable=False, max_length=20)),
            ],
            options={
                'permissions': [('use_office', 'Can open the billing office and see accounts'), ('serve_customers', 'Can edit contact details, write notes, answer requests and record moves'), ('take_payments', 'Can record payments and set up instalment plans'), ('correct_data', 'Can enter and correct meter data, terms, contracts and fire records'), ('import_files', 'Can import files'), ('run_billing', 'Can preview and issue bills, and settle exceptions'), ('rebill', 'Can reverse and reissue bills'), ('adjust_balances', 'Can return payments, refund, adjust and write off'), ('view_reports', 'Can see reports and the record of actions')],
            },
        ),
        migrations.CreateModel(
            name='AuditEvent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(default=django.utils.timezone.now)),
                ('action', models.CharField(max_length=60)),
                ('description', models.TextField()),
                ('reason', models.TextField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name='Bill',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start', models.DateField()),
                ('end', models.DateField()),
                ('status', models.CharField(choices=[('issued', 'Issued'), ('reversed', 'Reversed'), ('reversal', 'Reversal')], default='issued', max_length=10)),
                ('total_cents', models.BigIntegerField()),
                ('usage', models.DecimalField(decimal_places=3, help_text='Negative on a reversal.', max_digits=15)),
                ('usage_unit', models.CharField(help_text='gal, kWh or kVAh', max_length=5)),
                ('estimated', models.BooleanField(default=False)),
                ('final', models.BooleanField(default=False)),
                ('address', models.CharField(blank=True, max_length=300)),
                ('customer_class', models.CharField(blank=True, max_length=100)),
                ('pressure_zone', models.CharField(blank=True, max_length=60)),
                ('snapshot', models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            name='BillingCycle',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=60, unique=True)),
                ('read_day', models.PositiveSmallIntegerField(default=1, help_text='Day of the month.', validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(28)])),
                ('bill_after_days', models.PositiveSmallIntegerField(default=3, help_text='Days allowed for reads to arrive.', validators=[django.core.validators.MaxValueValidator(27)])),
                ('automatic', models.BooleanField(default=True, help_text='Bill this cycle without anyone starting it.')),
                ('estimate', models.BooleanField(default=False, help_text='Estimate missing reads in automatic runs.')),
            ],
            options={
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='BillingException',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('missing_read', 'Missing Read'), ('backward_read', 'Backward Read'), ('implausible', 'Implausible bill'), ('stuck_meter', 'Stuck Meter'), ('interval_gap', 'Gap in interval data'), ('contract', 'Contract not in order'), ('pricing', 'Cannot be priced'), ('error', 'Unexpected error')], max_length=15)),
                ('date', models.DateField(help_text="The read's date, or the end of the period.")),
                ('message', models.TextField()),
                ('detail', models.JSONField(blank=True, default=dict)),
                ('status', models.CharField(choices=[('open', 'Open'), ('cleared', 'Cleared'), ('accepted', 'Accepted as it is')], default='open', max_length=10)),
                ('raised_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('settled_at', models.DateTimeField(blank=True, null=True)),
                ('note', models.TextField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name='BillLine',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('position', models.PositiveSmallIntegerField()),
                ('code', models.TextField(help_text="The charge's code in the tariff.")),
                ('block', models.PositiveSmallIntegerField(help_text='From 1 in a tiered charge, else 0.')),
                ('kind', models.CharField(max_length=20)),
                ('label', models.TextField()),
                ('quantity', models.TextField()),
                ('unit', models.TextField(blank=True)),
                ('price', models.TextField()),
                ('amount_cents', models.BigIntegerField()),
                ('explanation', models.TextField()),
            ],
            options={
                'ordering': ['bill_id', 'position'],
            },
        ),
        migrations.CreateModel(
            name='ColumnMapping',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('reads', 'Meter reads'), ('intervals', 'Interval data'), ('payments', 'Payments'), ('services', 'Accounts and services'), ('demand_history', 'Demand history')], max_length=20)),
                ('fingerprint', models.CharField(max_length=64)),
                ('columns', models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            name='Contract',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reference', models.CharField(blank=True, max_length=100)),
                ('start', models.DateField()),
                ('end', models.DateField(blank=True, help_text='Empty if it runs until ended.', null=True)),
                ('board_approved_on', models.DateField(blank=True, null=True)),
                ('due_days', models.PositiveSmallIntegerField(blank=True, help_text='Days to pay, if not as the schedule says.', null=True, validators=[django.core.validators.MaxValueValidator(365)])),
                ('single_phase_motor_hp', models.DecimalField(blank=True, decimal_places=2, max_digits=15, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='largest single-phase motor (hp)')),
                ('motor_approved_on', models.DateField(blank=True, null=True)),
                ('notes', models.TextField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name='Correction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('cause', models.CharField(choices=[('read', 'Read'), ('intervals', 'Interval data'), ('terms', 'Terms'), ('fire', 'Fire record'), ('tariff', 'Tariff'), ('payment', 'Payment'), ('move', 'Move or meter exchange')], max_length=10)),
                ('description', models.TextField()),
                ('recorded_at', models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name='CustomerRequest',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('read', 'Meter read'), ('question', 'Question about a bill'), ('leak', 'Leak adjustment'), ('monthly', 'Monthly billing'), ('fire', 'Fire report'), ('emergency', 'Emergency')], max_length=12)),
                ('message', models.TextField(blank=True)),
                ('reading', models.DecimalField(blank=True, decimal_places=4, max_digits=15, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('day', models.DateField(blank=True, help_text='Of the read, the repair or the fire.', null=True)),
                ('gallons', models.DecimalField(blank=True, decimal_places=4, max_digits=15, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('began_at', models.DateTimeField(blank=True, null=True)),
                ('ended_at', models.DateTimeField(blank=True, null=True)),
                ('created_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('status', models.CharField(choices=[('received', 'Received'), ('in_review', 'In review'), ('done', 'Done'), ('declined', 'Declined'), ('withdrawn', 'Withdrawn')], default='received', max_length=12)),
                ('answer', models.TextField(blank=True)),
                ('closed_at', models.DateTimeField(blank=True, null=True)),
            ],
        ),
        migrations.CreateModel(
            name='DemandHistory',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('period_end', models.DateField()),
                ('demand', models.DecimalField(decimal_places=4, help_text="In the unit of the schedule's billing demand.", max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
            ],
            options={
                'verbose_name_plural': 'demand history',
            },
        ),
        migrations.CreateModel(
            name='Emergency',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('nature', models.TextField()),
                ('estimated_kgal', models.DecimalField(decimal_places=4, max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='estimated quantity (thousand gallons)')),
                ('began_at', models.DateTimeField()),
                ('ended_at', models.DateTimeField(blank=True, null=True)),
                ('notified_at', models.DateTimeField(blank=True, help_text='When the customer told the utility.', null=True)),
            ],
            options={
                'verbose_name_plural': 'emergencies',
            },
        ),
        migrations.CreateModel(
            name='FireAssessment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start', models.DateField()),
                ('end', models.DateField()),
                ('metered_ccf', models.DecimalField(decimal_places=4, max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('fire_ccf', models.DecimalField(decimal_places=4, max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('finding', models.CharField(choices=[('unclassified', 'Not yet classified'), ('leakage', 'Leakage'), ('unauthorised', 'Unauthorised use')], default='unclassified', max_length=15)),
                ('penalty_cents', models.PositiveBigIntegerField(default=0)),
                ('note', models.TextField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name='FireEvent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('quantity', models.DecimalField(decimal_places=4, max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('unit', models.CharField(choices=[('gal', 'gallons'), ('kgal', 'thousand gallons'), ('cf', 'cubic feet'), ('ccf', 'CCF'), ('l', 'litres'), ('m3', 'cubic metres')], default='ccf', max_length=5)),
                ('report', models.CharField(help_text="The fire department's report, or other proof.", max_length=200)),
                ('withdrawn', models.BooleanField(default=False)),
                ('recorded_at', models.DateTimeField(default=django.utils.timezone.now, editable=False)),
            ],
        ),
        migrations.CreateModel(
            name='IntervalDay',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('channel', models.CharField(help_text='The base unit: gal, kWh or kVAh.', max_length=5)),
                ('day', models.DateField(help_text='The local day on which the intervals start.')),
                ('origin', models.BigIntegerField(help_text="The day's midnight, in Unix seconds.")),
                ('unit', models.CharField(choices=[('gal', 'gallons'), ('kgal', 'thousand gallons'), ('cf', 'cubic feet'), ('ccf', 'CCF'), ('l', 'litres'), ('m3', 'cubic metres'), ('kWh', 'kWh'), ('kVAh', 'kVAh')], help_text='The unit of the series.', max_length=5)),
                ('series', models.TextField()),
                ('total', models.DecimalField(decimal_places=3, max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('peak', models.DecimalField(decimal_places=3, help_text='The largest single value.', max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('seconds', models.PositiveIntegerField(help_text='The time that the intervals cover.')),
                ('until', models.BigIntegerField(help_text="The last interval's end, in Unix seconds.")),
            ],
        ),
        migrations.CreateModel(
            name='LateChargeSweep',
            fields=[
                ('first_account_id', models.BigIntegerField(primary_key=True, serialize=False)),
                ('swept_on', models.DateField()),
                ('started_at', models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name='LeakAdjustment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start', models.DateField()),
                ('end', models.DateField()),
                ('granted_on', models.DateField()),
                ('working', models.JSONField(help_text='The policy and the figures that gave the credit.')),
                ('superseded', models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name='LeakAlert',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('continuous', 'Continuous flow'), ('night', 'Raised night-time flow'), ('high_bill', 'Unusual bill')], max_length=15)),
                ('since', models.DateField(help_text='When the water began to run.')),
                ('first_flow', models.DecimalField(decimal_places=4, help_text='Gallons an hour above the usual, when it was noticed.', max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('flow', models.DecimalField(decimal_places=4, help_text='Gallons an hour above the usual, when it was last checked.', max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('usual', models.DecimalField(decimal_places=4, help_text='Gallons an hour before it began.', max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('monthly_cents', models.BigIntegerField(help_text='Empty if the tariff could not price it.', null=True)),
                ('raised_on', models.DateField()),
                ('ended_on', models.DateField(blank=True, null=True)),
                ('dismissed_at', models.DateTimeField(blank=True, help_text='When the customer put it aside.', null=True)),
            ],
        ),
        migrations.CreateModel(
            name='LedgerEntry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('bill', 'Bill'), ('bill_reversal', 'Bill reversed'), ('payment', 'Payment'), ('returned_payment', 'Payment returned'), ('refund', 'Refund'), ('adjustment', 'Adjustment'), ('leak_adjustment', 'Leak adjustment'), ('write_off', 'Written off'), ('late_charge', 'Late charge'), ('late_charge_reversal', 'Late charge reversed'), ('recovery', 'Write-off recovered'), ('fee', 'Fee'), ('opening_balance', 'Opening balance')], max_length=25)),
                ('amount_cents', models.BigIntegerField()),
                ('posted_on', models.DateField(db_index=True, help_text='The day it takes effect.')),
                ('due_on', models.DateField(blank=True, help_text='Empty if due when posted.', null=True)),
                ('reference', models.CharField(blank=True, help_text='Used once for each kind of entry.', max_length=120)),
                ('method', models.CharField(blank=True, max_length=30)),
                ('memo', models.TextField(blank=True)),
                ('recorded_at', models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                'verbose_name_plural': 'ledger entries',
            },
        ),
        migrations.CreateModel(
            name='Mail',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(help_text='Names the event, which gets one mail.', max_length=100, unique=True)),
                ('template', models.CharField(max_length=50)),
                ('context', models.JSONField(decoder=billing.models.outbox.ContextDecoder, default=dict, encoder=billing.models.outbox.ContextEncoder)),
                ('status', models.CharField(choices=[('waiting', 'Waiting'), ('sent', 'Sent'), ('failed', 'Failed'), ('dropped', 'Not sent')], default='waiting', max_length=10)),
                ('queued_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('next_attempt_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('refusals', models.PositiveSmallIntegerField(default=0, help_text='Times the server said to try later.')),
                ('sent_at', models.DateTimeField(null=True)),
                ('recipients', models.TextField(blank=True)),
                ('error', models.TextField(blank=True)),
            ],
            options={
                'verbose_name_plural': 'mail',
            },
        ),
        migrations.CreateModel(
            name='MeasureOverride',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('period_end', models.DateField()),
                ('input_name', models.CharField(max_length=100)),
                ('value', models.DecimalField(decimal_places=4, max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('reason', models.TextField()),
            ],
        ),
        migrations.CreateModel(
            name='Meter',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=60, unique=True)),
                ('unit', models.CharField(choices=[('gal', 'gallons'), ('kgal', 'thousand gallons'), ('cf', 'cubic feet'), ('ccf', 'CCF'), ('l', 'litres'), ('m3', 'cubic metres'), ('kWh', 'kWh'), ('kVAh', 'kVAh')], default='ccf', max_length=5)),
                ('dials', models.PositiveSmallIntegerField(default=6, help_text='Digits before the decimal point; the register rolls over after all nines.', validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(11)])),
                ('multiplier', models.DecimalField(decimal_places=6, default=Decimal('1'), help_text='Units for each step of the register.', max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
            ],
        ),
        migrations.CreateModel(
            name='MeterInstallation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start', models.DateField()),
                ('end', models.DateField(blank=True, null=True)),
            ],
        ),
        migrations.CreateModel(
            name='Note',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('text', models.TextField()),
                ('written_at', models.DateTimeField(default=django.utils.timezone.now, editable=False)),
            ],
        ),
        migrations.CreateModel(
            name='Outbox',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('announced_through', models.BigIntegerField(default=0, help_text='The last statement dealt with.')),
                ('server_error', models.TextField(blank=True, help_text='Why the mail server could not be used.')),
                ('server_down_since', models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name='PendingAccess',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('email', models.EmailField(db_index=True, max_length=254, verbose_name='e-mail')),
                ('signup_code', models.CharField(blank=True, help_text='The code that a claim was made with.', max_length=20)),
                ('created_at', models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name='Plan',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('agreed_on', models.DateField()),
                ('total_cents', models.BigIntegerField()),
                ('last_entry_id', models.BigIntegerField(help_text='The last ledger entry that the total includes.')),
                ('instalments', models.PositiveSmallIntegerField()),
                ('first_due_on', models.DateField()),
                ('grace_days', models.PositiveSmallIntegerField()),
                ('ends_on', models.DateField(db_index=True, help_text='The first day on which it no longer applies.')),
                ('cancelled', models.BooleanField(default=False)),
                ('reference', models.CharField(blank=True, max_length=120)),
                ('reason', models.TextField()),
            ],
        ),
        migrations.CreateModel(
            name='PressureZone',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=60, unique=True)),
                ('elevation_designator', models.PositiveSmallIntegerField(default=0)),
            ],
            options={
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='Statement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=200)),
                ('address', models.CharField(blank=True, max_length=300)),
                ('period_end', models.DateField()),
                ('issued_on', models.DateField(db_index=True)),
                ('due_on', models.DateField()),
                ('previous_cents', models.BigIntegerField(help_text='The amount due on the statement before.')),
                ('payments_cents', models.BigIntegerField(help_text='Payments since then, less those returned; negative.')),
                ('adjustments_cents', models.BigIntegerField(help_text='Every other ledger entry since then.')),
                ('charges_cents', models.BigIntegerField(help_text="This statement's bills, reversals included.")),
                ('due_cents', models.BigIntegerField()),
                ('last_entry_id', models.BigIntegerField(help_text='The last ledger entry that the amount due includes.')),
                ('reason', models.TextField(blank=True, help_text='Why bills were corrected; empty on a regular statement.')),
            ],
        ),
        migrations.CreateModel(
            name='PrintFile',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('two_sided', models.BooleanField()),
                ('statements', models.PositiveIntegerField(default=0)),
                ('requested_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('worked_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('finished_at', models.DateTimeField(null=True)),
                ('error', models.TextField(blank=True)),
                ('expired', models.BooleanField(default=False, help_text='Its parts were deleted to save space.')),
            ],
        ),
        migrations.CreateModel(
            name='PrintPart',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('first_object', models.PositiveBigIntegerField()),
                ('objects_count', models.PositiveIntegerField()),
                ('last_statement_id', models.BigIntegerField()),
                ('statements', models.PositiveIntegerField()),
                ('pages', models.PositiveIntegerField()),
                ('size', models.PositiveIntegerField()),
                ('offsets', models.JSONField()),
                ('content', models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name='Read',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('reading', models.DecimalField(decimal_places=4, max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('demand', models.DecimalField(blank=True, decimal_places=4, help_text="A demand register's read, before the multiplier.", max_digits=15, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
                ('kind', models.CharField(choices=[('actual', 'Actual'), ('customer', 'Read by the customer'), ('estimated', 'Estimated')], default='actual', max_length=10)),
                ('closes_period', models.BooleanField(default=True)),
                ('rolled_over', models.BooleanField(default=False, help_text='Staff confirmed that the register passed zero.')),
                ('superseded', models.BooleanField(default=False)),
                ('recorded_at', models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name='RegisterRun',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('unit', models.CharField(choices=[('gal', 'gallons'), ('kgal', 'thousand gallons'), ('cf', 'cubic feet'), ('ccf', 'CCF'), ('l', 'litres'), ('m3', 'cubic metres'), ('kWh', 'kWh'), ('kVAh', 'kVAh')], max_length=5)),
                ('first_at', models.BigIntegerField(help_text='Unix seconds.')),
                ('last_at', models.BigIntegerField(help_text='Unix seconds.')),
                ('first_reading', models.CharField(max_length=60)),
                ('last_reading', models.CharField(max_length=60)),
            ],
        ),
        migrations.CreateModel(
            name='Run',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('mode', models.CharField(choices=[('preview', 'Preview'), ('issue', 'Issue'), ('rebill', 'Rebill')], default='issue', max_length=10)),
                ('through', models.DateField(help_text='Periods that end by this date are billed.')),
                ('bill_date', models.DateField()),
                ('estimate', models.BooleanField(default=False)),
                ('scheduled_for', models.DateField(blank=True, help_text='Set when the timetable started it.', null=True)),
                ('reason', models.TextField(blank=True)),
                ('started_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('queued_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('finished_at', models.DateTimeField(blank=True, null=True)),
            ],
        ),
        migrations.CreateModel(
            name='RunChunk',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('first_account_id', models.BigIntegerField()),
                ('last_account_id', models.BigIntegerField()),
                ('accounts', models.PositiveIntegerField()),
                ('done_at', models.DateTimeField(blank=True, null=True)),
                ('error', models.TextField(blank=True, help_text='Why the last attempt failed.')),
                ('bills', models.PositiveIntegerField(default=0)),
                ('total_cents', models.BigIntegerField(default=0)),
                ('held', models.PositiveIntegerField(default=0, help_text='Accounts with a bill held as an exception.')),
                ('preview', models.JSONField(blank=True, default=dict)),
            ],
        ),
        migrations.CreateModel(
            name='Service',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=40, unique=True)),
                ('address', models.CharField(blank=True, max_length=300)),
                ('start', models.DateField()),
                ('end', models.DateField(blank=True, help_text='The date of the final read.', null=True)),
            ],
        ),
        migrations.CreateModel(
            name='ServiceTerms',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('effective_from', models.DateField()),
                ('values', models.JSONField(default=dict)),
                ('superseded', models.BooleanField(default=False)),
                ('recorded_at', models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                'verbose_name': 'service terms',
                'verbose_name_plural': 'service terms',
            },
        ),
        migrations.CreateModel(
            name='StaleMark',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('since', models.DateField()),
            ],
        ),
        migrations.CreateModel(
            name='SupersededIntervalDay',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('channel', models.CharField(help_text='The base unit: gal, kWh or kVAh.', max_length=5)),
                ('day', models.DateField(help_text='The local day on which the intervals start.')),
                ('origin', models.BigIntegerField(help_text="The day's midnight, in Unix seconds.")),
                ('unit', models.CharField(choices=[('gal', 'gallons'), ('kgal', 'thousand gallons'), ('cf', 'cubic feet'), ('ccf', 'CCF'), ('l', 'litres'), ('m3', 'cubic metres'), ('kWh', 'kWh'), ('kVAh', 'kVAh')], help_text='The unit of the series.', max_length=5)),
                ('series', models.TextField()),
                ('superseded_at', models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='TaxJurisdiction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100, unique=True)),
            ],
            options={
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='TaxRate',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('effective_from', models.DateField()),
                ('percent', models.DecimalField(decimal_places=5, max_digits=8, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))])),
            ],
            options={
                'ordering': ['effective_from'],
            },
        ),
        migrations.CreateModel(
            name='TypicalUse',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('customer_class', models.CharField(max_length=100)),
                ('month', models.DateField(help_text='Its first day.')),
                ('homes', models.PositiveIntegerField()),
                ('gallons_per_day', models.DecimalField(decimal_places=2, max_digits=15, validators=[django.core.validators.MinValueValidator(Decimal('0'))])),
            ],
        ),
        migrations.CreateModel(
            name='Upload',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('reads', 'Meter reads'), ('intervals', 'Interval data'), ('payments', 'Payments'), ('services', 'Accounts and services'), ('demand_history', 'Demand history')], max_length=20)),
                ('name', models.CharField(max_length=200)),
                ('size', models.PositiveBigIntegerField()),
                ('status', models.CharField(choices=[('draft', 'Not imported yet'), ('queued', 'Waiting'), ('running', 'In progress'), ('checked', 'Checked, not imported'), ('refused', 'Not imported'), ('imported', 'Imported')], default='draft', max_length=10)),
                ('options', models.JSONField(default=dict)),
                ('result', models.JSONField(default=dict)),
                ('attempt', models.PositiveIntegerField(default=0)),
                ('tries', models.PositiveSmallIntegerField(default=0, help_text='Workers that have taken up this attempt.')),
                ('uploaded_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('changed_at', models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name='UploadPiece',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('of', models.CharField(choices=[('file', 'File'), ('rejects', 'Rejects')], max_length=10)),
                ('data', models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name='Utility',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(default='Water Utility', max_length=200)),
                ('address', models.TextField(blank=True, verbose_name='remittance address')),
                ('phone', models.CharField(blank=True, max_length=40)),
                ('email', models.EmailField(blank=True, max_length=254, verbose_name='e-mail')),
                ('colour', models.CharField(default='#0b5c8a', max_length=7, validators=[django.core.validators.RegexValidator('\\A#[0-9a-fA-F]{6}\\Z', 'Give a colour such as #0b5c8a.')])),
                ('logo', models.BinaryField(blank=True, default=b'', help_text='A PNG image.')),
                ('payment_instructions', models.TextField(blank=True)),
                ('payment_instructions_es', models.TextField(blank=True, verbose_name='payment instructions in Spanish')),
                ('payment_url', models.URLField(blank=True, verbose_name='payment link')),
                ('is_demo', models.BooleanField(default=False, editable=False)),
                ('hold_times_usual', models.DecimalField(decimal_places=2, default=Decimal('10'), help_text="A bill is held when it is this many times the service's usual bill…", max_digits=6, validators=[django.core.validators.MinValueValidator(Decimal('1'))])),
                ('hold_dollars_above_usual', models.PositiveIntegerField(default=500, help_text='…and also this many dollars above it.')),
                ('rollover_percent', models.PositiveSmallIntegerField(default=25, help_text='A lower read is a rollover if the use it implies is within this share of the register.', validators=[django.core.validators.MaxValueValidator(100)])),
                ('missing_read_days', models.PositiveSmallIntegerField(default=3, help_text='A read is missing this many days after it was expected.')),
                ('stuck_periods', models.PositiveSmallIntegerField(default=3, help_text='A meter that was in use is stuck after this many periods without any.', validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(6)])),
                ('leak_credit_percent', models.PositiveSmallIntegerField(default=50, help_text='A leak adjustment forgives this share of what the extra water cost.', validators=[django.core.validators.MaxValueValidator(100)])),
                ('leak_times_usual', models.DecimalField(decimal_places=2, default=Decimal('2'), help_text='Use must be this many times the usual.', max_digits=5)),
                ('leak_limit_dollars', models.PositiveIntegerField(default=1000, help_text='The largest leak adjustment.')),
                ('leak_months_between', models.PositiveSmallIntegerField(default=24, help_text="Months that must pass between an account's leak adjustments.")),
                ('reminder_days', models.PositiveSmallIntegerField(default=5, help_text='Days past due before a reminder.')),
                ('discontinue_days', models.PositiveSmallIntegerField(default=60, help_text='Days past due before an account is listed for discontinuance.')),
                ('discontinue_dollars', models.PositiveIntegerField(default=50, help_text='The least past-due amount for which an account is listed.')),
            ],
            options={
                'verbose_name': 'utility settings',
                'verbose_name_plural': 'utility settings',
            },
        ),
        migrations.CreateModel(
            name='AccountAccess',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('role', models.CharField(choices=[('owner', 'Owner'), ('viewer', 'Viewer')], default='owner', max_length=10)),
                ('granted_at', models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                ('account', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='accesses', to='billing.account')),
            ],
            options={
                'verbose_name_plural': 'account access',
            },
        ),
    ]
